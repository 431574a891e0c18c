// Photoshop's PSD, and PSB, its form for large documents. Only the flattened picture at the end of the file is read.
import { failure, malformed, truncated, unsupported } from '../../../errors.js';
import type { Problem } from '../../../problem.js';
import { Budget } from '../../bytes/budget.js';
import type { ByteReader } from '../../bytes/byte-reader.js';
import type { Span } from '../../bytes/span.js';
import { area, type Size } from '../../geometry.js';
import { makeResolution } from '../../header/exif-facts.js';
import type { ColorModel, Description, Payload } from '../../header/image-info.js';
import { checkProfile, forgiving, summariseMetadata } from '../../header/metadata-summary.js';
import type { Warn } from '../../warnings.js';
import { cmykSamplesInFlight } from '../tiff/parser/describe.js';

const Version = { psd: 1, psb: 2 } as const;
const Resource = { resolution: 1005, iptc: 1028, icc: 1039, versionInfo: 1057, exif: 1058, xmp: 1060 } as const;
const Compression = { raw: 0, packBits: 1 } as const;
/** A duotone is stored as its grey picture, which is how other programs are told to show it. */
const MODELS: Record<number, ColorModel> = { 1: 'gray', 3: 'rgb', 4: 'cmyk', 8: 'gray' };
const UNREAD_MODES: Record<number, string> = { 0: 'Bitmap', 2: 'Indexed Color', 7: 'Multichannel', 9: 'Lab' };
const COLOR_CHANNELS: Record<ColorModel, number> = { gray: 1, rgb: 3, cmyk: 4 };
const MERGED_TRANSPARENCY_KEYS = ['Mtrn', 'Mt16', 'Mt32'];
const LAYERS_KEYS = ['Layr', 'Lr16', 'Lr32'];
/** In a PSB, these blocks have lengths of eight bytes. */
// prettier-ignore
const LONG_KEYS = [...MERGED_TRANSPARENCY_KEYS, ...LAYERS_KEYS, 'LMsk', 'Alph', 'FMsk', 'lnk2', 'FEid', 'FXid', 'PxSD'];
const MAX_BLOCKS = 10_000;
const MAX_CHANNELS = 56;
const MAX_SIDE = 300_000;
const FIXED_POINT_ONE = 0x10000;

export interface PsdStructure extends Size {
  isLarge: boolean;
  model: ColorModel;
  bitDepth: number;
  /** This counts the colours and the transparency, and not saved selections or spot colours. */
  channels: number;
  hasAlpha: boolean;
  layers: number;
  resources: Map<number, ByteReader>;
  /** It stands at the compression method, which all channels that the file has come after. */
  imageData: ByteReader;
  storedChannels: number;
}

function readResources(section: ByteReader, resources: Map<number, ByteReader>): void {
  const budget = new Budget('Photoshop resources', MAX_BLOCKS);
  while (section.remaining > 0) {
    budget.spend();
    const id = section.skip(4).u16(); // after the signature
    // The name and the data are each padded to an even length.
    section.skip(section.u8() | 1);
    const body = section.window(section.u32());
    section.skip(Math.min(body.length % 2, section.remaining));
    if (!resources.has(id)) resources.set(id, body);
  }
}

/** A negative count of layers says that the first channel after the colours is the picture's transparency. */
function readLayerFacts(section: ByteReader, lengthBytes: number): { layers: number; isTransparent: boolean } {
  const countIn = (info: ByteReader): number => (info.length >= 2 ? info.i16() : 0);
  let count = section.remaining > 0 ? countIn(section.window(section.uint(lengthBytes))) : 0;
  let isTransparent = false;
  // A 16-bit document keeps its layers in one of the blocks after the global mask.
  if (count === 0 && section.remaining >= 4) section.skip(Math.min(section.u32(), section.remaining));
  const budget = new Budget('Photoshop blocks', MAX_BLOCKS);
  while (count === 0 && (section.consume('8BIM') || section.consume('8B64'))) {
    budget.spend();
    const key = section.latin1(4);
    const body = section.window(section.uint(LONG_KEYS.includes(key) ? lengthBytes : 4));
    section.skip(Math.min(-body.length & 3, section.remaining));
    isTransparent ||= MERGED_TRANSPARENCY_KEYS.includes(key);
    if (LAYERS_KEYS.includes(key)) count = countIn(body);
  }
  return { layers: Math.abs(count), isTransparent: isTransparent || count < 0 };
}

export function parsePsd(source: ByteReader, warn: Warn): PsdStructure {
  const file = source.fork('big').seek(4);
  const version = file.u16();
  if (version !== Version.psd && version !== Version.psb) throw unsupported(`Version ${version} of Photoshop's format`);
  const storedChannels = file.skip(6).u16();
  const height = file.u32();
  const width = file.u32();
  const bitDepth = file.u16();
  const mode = file.u16();
  const model = MODELS[mode];
  if (!model) throw unsupported(`A Photoshop document in ${UNREAD_MODES[mode] ?? 'an unknown'} mode`);
  if (bitDepth !== 8 && bitDepth !== 16) throw unsupported(`A Photoshop document of ${bitDepth} bits a channel`);
  const colors = COLOR_CHANNELS[model];
  if (storedChannels < colors || storedChannels > MAX_CHANNELS)
    throw malformed(`a Photoshop document in this mode cannot have ${storedChannels} channels`);
  if (Math.max(width, height) > MAX_SIDE) throw malformed('it is larger than a Photoshop document can be');

  file.skip(file.u32()); // colour mode data
  const resources = new Map<number, ByteReader>();
  const resourceSection = file.window(file.u32());
  forgiving(warn, () => readResources(resourceSection, resources));
  const isLarge = version === Version.psb;
  const lengthBytes = isLarge ? 8 : 4;
  const { layers, isTransparent } = readLayerFacts(file.window(file.uint(lengthBytes)), lengthBytes);
  const hasAlpha = isTransparent && storedChannels > colors;
  const channels = colors + Number(hasAlpha);
  return {
    width,
    height,
    isLarge,
    model,
    bitDepth,
    channels,
    storedChannels,
    hasAlpha,
    layers,
    resources,
    imageData: file,
  };
}

/** Says where the flattened picture's channels lie, which may pass the end of a cut file. Each packed row has its length. */
export function locateChannels(psd: PsdStructure): { compression: number; spans: Span[]; rowLengths?: ByteReader } {
  const { width, height, bitDepth, channels, storedChannels, isLarge } = psd;
  const data = psd.imageData.fork();
  const compression = data.u16();
  const lengthBytes = isLarge ? 4 : 2;
  const rowLengths =
    compression === Compression.packBits ? data.window(storedChannels * height * lengthBytes) : undefined;
  const table = rowLengths?.fork();
  const budget = new Budget('rows of a Photoshop document', channels * MAX_SIDE);
  let { offset } = data;
  const spans = Array.from({ length: channels }, () => {
    let length = table ? 0 : (width * height * bitDepth) / 8;
    for (let y = 0; table && y < height; y++, budget.spend()) length += table.uint(lengthBytes);
    return { offset: (offset += length) - length, length };
  });
  return { compression, spans, rowLengths };
}

function findDefect(psd: PsdStructure, fileBytes: number, warn: Warn): Problem | undefined {
  // Without "Maximize Compatibility", Photoshop stores a blank or a notice in place of the picture, and says so here.
  const versionInfo = psd.resources.get(Resource.versionInfo);
  if (forgiving(warn, () => versionInfo?.skip(4).u8()) === 0) {
    const detail =
      'The Photoshop document was saved without its flattened picture. Save it with "Maximize Compatibility" on.';
    return failure('unsupported_feature', detail).problem;
  }
  const { compression, spans } = locateChannels(psd);
  if (compression > Compression.packBits)
    return unsupported('A flattened Photoshop picture with ZIP compression').problem;
  const { offset, length } = spans.at(-1)!;
  return offset + length > fileBytes ? truncated("it ends inside the Photoshop document's picture").problem : undefined;
}

export function describePsd(file: ByteReader, warn: Warn): Description {
  const psd = parsePsd(file, warn);
  const { width, height, bitDepth, channels, hasAlpha, model, resources } = psd;
  const payload = (id: number): Payload | undefined =>
    resources.get(id) && { spans: [resources.get(id)!.fork().span()] };
  const density = resources.get(Resource.resolution);
  const resolution =
    density && forgiving(warn, () => makeResolution(density.u32(), density.skip(4).u32(), 1 / FIXED_POINT_ONE));
  const blocks = { exif: payload(Resource.exif), xmp: payload(Resource.xmp), iptc: payload(Resource.iptc), resolution };
  return {
    format: 'psd',
    width,
    height,
    bitDepth,
    channels,
    hasAlpha,
    color: { model, icc: checkProfile(file, payload(Resource.icc), model, warn) },
    // Photoshop turns the pixels when it opens a photo, so an orientation that is left in the EXIF does not apply.
    metadata: summariseMetadata(file, blocks, warn).metadata,
    codec: { large: psd.isLarge, layers: psd.layers },
    cost: { codecSamples: model === 'cmyk' ? cmykSamplesInFlight(area(psd)) : 0 },
    defect: findDefect(psd, file.length, warn),
  };
}
