import { isDamage, malformed, truncated, unsupported } from '../../../../errors.js';
import type { Problem } from '../../../../problem.js';
import { Budget } from '../../../bytes/budget.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import { area, type Size } from '../../../geometry.js';
import type { Description } from '../../../header/image-info.js';
import { forgiving, summariseMetadata } from '../../../header/metadata-summary.js';
import type { Warn } from '../../../warnings.js';
import { Codestream, CODESTREAM_SIGNATURE, parseJxlContainer, type JxlContainer } from './container.js';
import { FieldReader } from './fields.js';
import { parseFrameHeader, readFrameBytes, type FrameHeader } from './frame-header.js';
import { readIsSqueezed } from './global-section.js';
import { parseImageHeader, type ImageHeader } from './image-header.js';

const MAX_SYMBOLS = 250_000;
const FRAME_COST = 50;
const FIRST_LOOK_BYTES = 64;
const MAX_DECODED_CHANNELS = 4;
/** A smaller frame stays within the margin of any job's ceiling, squeezed or not, so its first section is not read. */
const MIN_COSTLY_SQUEEZE_PIXELS = 1_000_000;

export interface JxlStructure {
  container: JxlContainer;
  image: ImageHeader;
  frames: FrameHeader[];
  /** This is the area of the largest frame that was found to be squeezed. */
  squeezedPixels: number;
  defect?: Problem;
}

/** Steps through a codestream's headers, whose lengths show only as they are read. */
class HeaderWalk {
  position = 0;
  squeezedPixels = 0;
  readonly symbols = new Budget('JPEG XL header symbols (frames, groups and profile bytes)', MAX_SYMBOLS);
  private readonly globalSymbols = new Budget('JPEG XL symbols in first sections', 2 * MAX_SYMBOLS);

  constructor(readonly codestream: Codestream) {}

  read<T>(parse: (fields: FieldReader) => T, firstLook: number): T {
    for (let count = firstLook; ; count *= 16) {
      const reader = this.codestream.readerAt(this.position, count);
      try {
        const result = parse(new FieldReader(reader));
        this.position += reader.position;
        return result;
      } catch (error) {
        if (!isDamage(error) || error.code !== 'truncated_image') throw error;
        if (reader.length < count) throw truncated('it ends inside a JPEG XL header');
      }
    }
  }

  readFrame(image: ImageHeader, size: Size, frames: FrameHeader[]): FrameHeader {
    this.symbols.spend(FRAME_COST + 2 * image.extraChannels.length);
    const { frame, bytes } = this.read((fields) => {
      const frame = parseFrameHeader(fields, image, size);
      return { frame, bytes: readFrameBytes(fields, frame, this.symbols) };
    }, FIRST_LOOK_BYTES);
    frames.push(frame);
    const end = this.position + bytes;
    if (end <= this.codestream.length && this.isSqueezed(image, frame)) this.squeezedPixels = area(frame);
    this.position = end;
    if (this.position > this.codestream.length) throw truncated('it ends inside the JPEG XL pixel data');
    return frame;
  }

  /** This serves only the estimate of memory, so a section that cannot be read is left for the decoder to judge. */
  private isSqueezed({ extraChannels }: ImageHeader, frame: FrameHeader): boolean {
    const isLargest =
      area(frame) / frame.reduction ** 2 >= Math.max(MIN_COSTLY_SQUEEZE_PIXELS, this.squeezedPixels + 1);
    if (!isLargest || !(frame.modular || extraChannels.length > 0)) return false;
    const parse = (fields: FieldReader): boolean =>
      readIsSqueezed(fields, frame, extraChannels.length, this.globalSymbols);
    return (
      forgiving(
        () => {},
        () => this.read(parse, 256 * FIRST_LOOK_BYTES),
      ) ?? false
    );
  }
}

export function parseJxl(file: ByteReader, warn: Warn): JxlStructure {
  const container = parseJxlContainer(file, warn);
  const walk = new HeaderWalk(new Codestream(file.fork(), container.codestream));
  const image = walk.read((fields) => {
    if (String.fromCharCode(fields.bits(8), fields.bits(8)) !== CODESTREAM_SIGNATURE) {
      throw malformed('the JPEG XL codestream has no signature');
    }
    return parseImageHeader(fields, walk.symbols);
  }, 256 * FIRST_LOOK_BYTES);
  const frames: FrameHeader[] = [];
  try {
    if (image.preview) walk.readFrame(image, image.preview, []);
    while (!walk.readFrame(image, image, frames).isLast);
  } catch (error) {
    if (!isDamage(error)) throw error;
    return { container, image, frames, squeezedPixels: walk.squeezedPixels, defect: error.problem };
  }
  return { container, image, frames, squeezedPixels: walk.squeezedPixels };
}

export function describeJxl(file: ByteReader, warn: Warn): Description {
  const { container, image, frames, squeezedPixels, defect } = parseJxl(file, warn);
  const { width, height, animation, extraChannels, color } = image;
  // A frame of no duration is a layer of the next one.
  const shown = frames.filter((frame) => frame.type === 'regular' && (frame.isLast || frame.ticks > 0));
  const delaysMs = shown.map((frame) => Math.round(frame.ticks * (animation?.msPerTick ?? 0)));
  const hasAlpha = extraChannels.some((channel) => channel.type === 'alpha');
  const colorChannels = color.isGray ? 1 : 3;
  const isCmyk = extraChannels.some((channel) => channel.type === 'black');
  const isTooWide = isCmyk || colorChannels + extraChannels.length > MAX_DECODED_CHANNELS;
  const coded = frames.reduce<Size>((most, frame) => (area(frame) > area(most) ? frame : most), image);
  const layerPixels = frames.reduce(
    (sum, frame) =>
      sum + (frame.type === 'regular' ? Math.max(area(frame), area(image)) : area(frame) / frame.reduction ** 2),
    0,
  );
  const canvases =
    1 +
    (frames.some((frame) => frame.modular && frame.type === 'regular') ? 1 : 0) +
    (frames.some((frame) => frame.isLayered) ? 3 : 0);
  const progressive = frames.some((frame) => frame.passes > 1 || frame.type === 'low-frequency');
  return {
    format: 'jxl',
    width,
    height,
    orientation: image.orientation,
    frames: Math.max(1, shown.length),
    animation: animation && shown.length > 1 ? { delaysMs, loop: animation.loop } : undefined,
    bitDepth: image.bitDepth,
    channels: colorChannels + (hasAlpha ? 1 : 0),
    hasAlpha,
    progressive,
    color: {
      model: isCmyk ? 'cmyk' : color.isGray ? 'gray' : 'rgb',
      icc: color.hasProfile ? { spans: [], encodings: ['in-stream'] } : undefined,
      cicp: color.cicp,
      peakNits: image.peakNits,
    },
    metadata: summariseMetadata(file, { exif: container.exif, xmp: container.xmp }, warn).metadata,
    gainMap: container.gainMap,
    codec: {
      container: !container.isBare,
      encoding: shown[0]?.modular ? 'modular' : 'vardct',
      xyb: image.xyb,
      float: image.isFloat,
      extraChannels,
      codedFrames: frames.length,
      passes: shown[0]?.passes ?? 1,
      jpegReconstruction: container.jpegReconstruction,
    },
    cost: {
      coded: { width: coded.width, height: coded.height },
      pixels: Math.max(area(image), Math.ceil(layerPixels / Math.max(1, shown.length))),
      codecSamples: area(coded) * (3 + extraChannels.length) * (canvases + (progressive ? 1 : 0)),
      squeezedSamples: squeezedPixels * (3 + extraChannels.length),
    },
    defect: isTooWide ? unsupported('A JPEG XL with CMYK, spot colours or more than four channels').problem : defect,
  };
}
