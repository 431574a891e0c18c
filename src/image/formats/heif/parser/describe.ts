import { truncated, unsupported } from '../../../../errors.js';
import type { Problem } from '../../../../problem.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import { area } from '../../../geometry.js';
import type { ColorInfo, DecodeCost, Description, Payload } from '../../../header/image-info.js';
import {
  checkProfile,
  forgiving,
  skipToTiffHeader,
  summariseMetadata,
  windowOn,
} from '../../../header/metadata-summary.js';
import type { Warn } from '../../../warnings.js';
import { parseContainer, type HeifContainer } from './container.js';
import { gainMapItemsOf, gainMapTilePixels } from './gain-map.js';
import { sourcesOf, type Item } from './items.js';
import {
  firstCoded,
  hasAlpha,
  inputsOf,
  PictureResolver,
  shownSize,
  type CodedPicture,
  type Picture,
} from './pictures.js';
import { auxiliaryRole, colorOf } from './properties.js';

const SAMPLES_PER_PIXEL = { '4:0:0': 1, '4:2:0': 1.5, '4:2:2': 2, '4:4:4': 3 };
/** libvips also holds an AV1 picture as RGB, which costs as much as this many more of the codec's samples. */
const LIBVIPS_SAMPLES_PER_PIXEL = 1.5;
/** Matrix coefficients of ITU-T H.273 that we do not convert. */
// prettier-ignore
const UNREAD_MATRICES: Record<number, string> = {
  10: 'constant-luminance YCbCr', 11: "Y'D'zD'x", 13: 'constant-luminance YCbCr', 14: 'ICtCp', 16: 'YCgCo-Re', 17: 'YCgCo-Ro',
};

function flatten(picture: Picture): Picture[] {
  return [picture, ...inputsOf(picture).flatMap(flatten), ...(picture.alpha ? flatten(picture.alpha) : [])];
}

/** A grid is put together one row of tiles at a time; an overlay or a turned input needs a whole canvas. */
function canvasPixels(picture: Picture, isRoot: boolean): number {
  const [first] = inputsOf(picture);
  const own =
    picture.kind === 'overlay' ? area(picture) : picture.kind === 'grid' ? picture.width * shownSize(first!).height : 0;
  const turned = !isRoot && picture.orientation !== 1 ? area(picture) : 0;
  const below = inputsOf(picture).reduce((most, input) => Math.max(most, canvasPixels(input, false)), 0);
  return own + turned + below + (picture.alpha ? canvasPixels(picture.alpha, true) : 0);
}

function measureCost(root: Picture, all: Picture[], coded: CodedPicture[]): DecodeCost {
  const sizes = [...all, ...coded.map((picture) => picture.stream.coded)];
  const largest = sizes.reduce((most, size) => (area(size) > area(most) ? size : most));
  const samplesOf = ({ stream }: CodedPicture): number =>
    area(stream.coded) * (SAMPLES_PER_PIXEL[stream.chroma] + (stream.coding === 'av1' ? LIBVIPS_SAMPLES_PER_PIXEL : 0));
  const [gainMap] = gainMapItemsOf(root.item);
  const derivedPixels = all.reduce((sum, picture) => sum + (picture.kind === 'overlay' ? area(picture) : 0), 0);
  return {
    coded: { width: largest.width, height: largest.height },
    pixels: derivedPixels + coded.reduce((sum, picture) => sum + area(picture.stream.coded), 0),
    codecSamples: Math.max(...coded.map(samplesOf)) * (root.alpha ? 2 : 1),
    // A map's stream is not read here, so its chroma is taken to be the usual.
    gainMapSamples: gainMap && gainMapTilePixels(gainMap) * SAMPLES_PER_PIXEL['4:2:0'],
    canvasSamples: canvasPixels(root, true) * (hasAlpha(root) ? 4 : 3),
  };
}

/** A grid may leave its colour to its tiles, and they to their stream. */
export function colorOfPicture(picture: Picture): Omit<ColorInfo, 'model'> {
  const own = colorOf(picture.item);
  const inner = picture.kind === 'coded' ? { cicp: picture.stream.cicp } : colorOfPicture(picture.inputs[0]!);
  return { icc: own.icc ?? inner.icc, cicp: own.cicp ?? inner.cicp, peakNits: own.peakNits ?? inner.peakNits };
}

function findMetadata(
  file: ByteReader,
  { items, described }: HeifContainer,
  warn: Warn,
): { exif?: Payload; xmp?: Payload } {
  const candidates = [...sourcesOf(described, 'cdsc'), ...items.filter((item) => item.references.length === 0)];
  const find = (matches: (item: Item) => boolean, locate: (body: ByteReader) => ByteReader): Payload | undefined => {
    const [first, ...rest] = candidates.find((item) => matches(item) && !item.opaque)?.extents ?? [];
    return (
      first &&
      forgiving(warn, () => ({
        spans: [locate(windowOn(file, first)).span(), ...rest.map((extent) => windowOn(file, extent).span())],
      }))
    );
  };
  return {
    exif: find((item) => item.type === 'Exif', skipToTiffHeader),
    xmp: find(
      (item) => item.contentType === 'application/rdf+xml',
      (body) => body,
    ),
  };
}

function findDefect(coded: CodedPicture[], { model, cicp }: ColorInfo, isCut: boolean): Problem | undefined {
  const matrix = model === 'rgb' && cicp && UNREAD_MATRICES[cicp.matrix];
  if (matrix) return unsupported(`Colour that is coded as ${matrix}`).problem;
  const codings = new Set(coded.map((picture) => picture.stream.coding));
  if (codings.has('h264')) return unsupported('Decoding H.264 in HEIF').problem;
  if (codings.size > 1) return unsupported('A HEIF image that mixes codecs').problem;
  const feature = coded.find(({ stream }) => stream.unreadFeature)?.stream.unreadFeature;
  if (feature) return unsupported(feature).problem;
  return isCut ? truncated('it ends inside the pixel data').problem : undefined;
}

export function describeHeif(file: ByteReader, warn: Warn): Description {
  const container = parseContainer(file);
  const resolver = new PictureResolver(file);
  const root = resolver.resolve(container.primary);
  const all = flatten(root);
  const coded = all.filter((picture) => picture.kind === 'coded');
  const { stream } = firstCoded(root);
  const model = stream.chroma === '4:0:0' ? 'gray' : 'rgb';
  const color = colorOfPicture(root);
  const auxiliary = [...new Set(sourcesOf(root.item, 'auxl').map(auxiliaryRole))];
  if (container.sequenceFrames > 1) warn('first_frame_only');
  return {
    format: stream.coding === 'av1' ? 'avif' : 'heic',
    width: root.crop.width,
    height: root.crop.height,
    // The boxes alone say which way is up; an EXIF orientation only repeats them.
    orientation: root.orientation,
    bitDepth: stream.bitDepth,
    channels: (model === 'gray' ? 1 : 3) + (hasAlpha(root) ? 1 : 0),
    hasAlpha: hasAlpha(root),
    color: { ...color, model, icc: checkProfile(file, color.icc, model, warn) },
    metadata: summariseMetadata(file, findMetadata(file, container, warn), warn).metadata,
    gainMap: auxiliary.includes('gain-map') || container.items.some((item) => item.type === 'tmap'),
    codec: {
      name: stream.coding,
      brand: container.brands[0],
      layout: root.kind,
      tiles: root.kind === 'grid' ? { columns: root.columns, rows: root.inputs.length / root.columns } : null,
      auxiliary,
      sequenceFrames: container.sequenceFrames,
      codedWidth: stream.coded.width,
      codedHeight: stream.coded.height,
      chroma: stream.chroma,
      ...stream.detail,
    },
    cost: { ...measureCost(root, all, coded), tiles: root.kind === 'grid' ? root.inputs.length : undefined },
    defect: findDefect(coded, { ...color, model }, resolver.isCut),
  };
}
