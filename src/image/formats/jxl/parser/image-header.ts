// ISO/IEC 18181-1, annexes D and E: the size and metadata that open a codestream.
import { tooComplex } from '../../../../errors.js';
import type { Budget } from '../../../bytes/budget.js';
import { UPRIGHT, type Orientation, type Size } from '../../../geometry.js';
import type { Cicp } from '../../../header/image-info.js';
import { EntropyStream } from './entropy.js';
import { F16_BITS, type FieldReader, type U32Coding } from './fields.js';

// prettier-ignore
const ASPECT_RATIOS = [[1, 1], [12, 10], [4, 3], [3, 2], [16, 9], [5, 4], [2, 1]] as const;
export const BIT_DEPTH: U32Coding = [8, 10, 12, [1, 6]];
export const SIDE: U32Coding = [
  [1, 9],
  [1, 13],
  [1, 18],
  [1, 30],
];
export const CHROMATICITY: U32Coding = [
  [0, 19],
  [524288, 19],
  [1048576, 20],
  [2097152, 21],
];
export const TICKS: U32Coding = [100, 1000, [1, 10], [1, 30]];
export const LOOP_COUNT: U32Coding = [0, [0, 3], [0, 16], [0, 32]];
const EXTRA_CHANNEL_TYPES = ['alpha', 'depth', 'spot', 'selection', 'black', 'cfa', 'thermal'];
export const ColorSpace = { rgb: 0, gray: 1, xyb: 2 } as const;
export const WhitePoint = { d65: 1, custom: 2 } as const;
export const Primaries = { srgb: 1, custom: 2, p3: 11 } as const;
export const CICP_DISPLAY_P3 = 12;
const MAX_EXTRA_CHANNELS = 64;
const ICC_CONTEXTS = 41;
const ICC_HEADER_BYTES = 128;

interface ExtraChannel {
  type: string;
  bitDepth: number;
  isFloat: boolean;
  premultiplied: boolean;
}

interface JxlColor {
  isGray: boolean;
  hasProfile: boolean;
  /** A description with no code points, such as a custom gamma, has none. */
  cicp?: Cicp;
}

export interface ImageHeader extends Size {
  orientation: Orientation;
  preview?: Size;
  animation?: { msPerTick: number; loop: number; hasTimecodes: boolean };
  bitDepth: number;
  isFloat: boolean;
  extraChannels: ExtraChannel[];
  xyb: boolean;
  color: JxlColor;
  peakNits?: number;
}

function readSize(f: FieldReader, readSide: (inEighths: boolean) => number): Size {
  const inEighths = f.flag();
  const height = readSide(inEighths);
  const ratio = ASPECT_RATIOS[f.bits(3) - 1];
  return { width: ratio ? Math.floor((height * ratio[0]) / ratio[1]) : readSide(inEighths), height };
}

function readImageSize(f: FieldReader): Size {
  return readSize(f, (inEighths) => (inEighths ? 8 * (f.bits(5) + 1) : f.u32(SIDE)));
}

function readPreviewSize(f: FieldReader): Size {
  return readSize(f, (inEighths) =>
    inEighths
      ? 8 * f.u32([16, 32, [1, 5], [33, 9]])
      : f.u32([
          [1, 6],
          [65, 8],
          [321, 10],
          [1345, 12],
        ]),
  );
}

function readAnimation(f: FieldReader): ImageHeader['animation'] {
  const ticks = f.u32(TICKS);
  const seconds = f.u32([1, 1001, [1, 8], [1, 10]]);
  return { msPerTick: (1000 * seconds) / ticks, loop: f.u32(LOOP_COUNT), hasTimecodes: f.flag() };
}

function readBitDepth(f: FieldReader): { bitDepth: number; isFloat: boolean } {
  if (!f.flag()) return { bitDepth: f.u32(BIT_DEPTH), isFloat: false };
  const bitDepth = f.u32([32, 16, 24, [1, 6]]);
  f.skip(4); // exp_bits
  return { bitDepth, isFloat: true };
}

function readExtraChannel(f: FieldReader): ExtraChannel {
  if (f.flag()) return { type: 'alpha', bitDepth: 8, isFloat: false, premultiplied: false };
  const type = EXTRA_CHANNEL_TYPES[f.enum()] ?? 'other';
  const depth = readBitDepth(f);
  f.u32([0, 3, 4, [1, 3]]); // dim_shift
  f.skipName();
  if (type === 'spot') f.skip(4 * F16_BITS); // red, green, blue, solidity
  if (type === 'cfa') f.u32([1, [0, 2], [3, 4], [19, 8]]); // cfa_channel
  return { type, ...depth, premultiplied: type === 'alpha' && f.flag() };
}

function readColor(f: FieldReader): JxlColor | undefined {
  if (f.flag()) return undefined;
  const hasProfile = f.flag();
  const space = f.enum();
  const isGray = space === ColorSpace.gray;
  if (hasProfile) return { isGray, hasProfile };
  const skipCoordinates = (count: number): void => {
    for (let i = 0; i < count; i++) f.u32(CHROMATICITY);
  };
  const whitePoint = space === ColorSpace.xyb ? undefined : f.enum();
  if (whitePoint === WhitePoint.custom) skipCoordinates(2);
  const primaries = space === ColorSpace.xyb || isGray ? Primaries.srgb : f.enum();
  if (primaries === Primaries.custom) skipCoordinates(6);
  const hasGamma = space !== ColorSpace.xyb && f.flag();
  const transfer = hasGamma ? void f.skip(24) : space === ColorSpace.xyb ? undefined : f.enum();
  f.enum(); // rendering_intent
  if (whitePoint !== WhitePoint.d65 || primaries === Primaries.custom || transfer === undefined)
    return { isGray, hasProfile };
  const cicp = {
    primaries: primaries === Primaries.p3 ? CICP_DISPLAY_P3 : primaries,
    transfer,
    matrix: 0,
    fullRange: true,
  };
  return { isGray, hasProfile, cicp };
}

function readMetadata(f: FieldReader, header: ImageHeader): void {
  const hasExtraFields = f.flag();
  if (hasExtraFields) {
    header.orientation = (f.bits(3) + 1) as Orientation;
    if (f.flag()) readImageSize(f); // intrinsic_size
    if (f.flag()) header.preview = readPreviewSize(f);
    if (f.flag()) header.animation = readAnimation(f);
  }
  Object.assign(header, readBitDepth(f));
  f.skip(1); // modular_16bit_buffers
  const length = f.u32([0, 1, [2, 4], [1, 12]]);
  if (length > MAX_EXTRA_CHANNELS) throw tooComplex('extra channels', MAX_EXTRA_CHANNELS, length);
  header.extraChannels = Array.from({ length }, () => readExtraChannel(f));
  header.xyb = f.flag();
  header.color = readColor(f) ?? header.color;
  if (hasExtraFields && !f.flag()) {
    header.peakNits = f.f16();
    f.skip(F16_BITS + 1 + F16_BITS); // min_nits, relative_to_max_display, linear_below
  }
  f.skipExtensions();
}

function skipTransformData(f: FieldReader, xyb: boolean): void {
  if (f.flag()) return;
  if (xyb && !f.flag()) f.skip((9 + 3 + 4) * F16_BITS); // opsin_inverse_matrix
  const weightCounts = [15, 55, 210].filter(() => f.flag()); // cw_mask
  for (const count of weightCounts) f.skip(count * F16_BITS);
}

// E.4.1 sorts the two bytes before each byte of a profile into kinds, which together choose its context.
const BYTE_KINDS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  if (/[a-z0-9.,]/i.test(character)) return /[a-z]/i.test(character) ? 0 : 1;
  return byte < 2 ? 2 + byte : byte < 16 ? 4 : byte === 255 ? 6 : byte > 240 ? 5 : 7;
});
const COARSE_KINDS = [0, 1, 2, 2, 2, 3, 3, 4];

function skipProfile(f: FieldReader, budget: Budget): void {
  const size = f.u64();
  const stream = new EntropyStream(f, ICC_CONTEXTS, budget);
  for (let i = 0, last = 0, beforeLast = 0; i < size; i++) {
    const byte = stream.read(i <= ICC_HEADER_BYTES ? 0 : 1 + last + 8 * COARSE_KINDS[beforeLast]!);
    beforeLast = last;
    last = BYTE_KINDS[byte & 0xff]!;
  }
  stream.expectEnd();
}

export function parseImageHeader(f: FieldReader, symbols: Budget): ImageHeader {
  const header: ImageHeader = {
    ...readImageSize(f),
    orientation: UPRIGHT,
    bitDepth: 8,
    isFloat: false,
    extraChannels: [],
    xyb: true,
    color: { isGray: false, hasProfile: false, cicp: { primaries: 1, transfer: 13, matrix: 0, fullRange: true } },
  };
  if (!f.flag()) readMetadata(f, header);
  skipTransformData(f, header.xyb);
  if (header.color.hasProfile) skipProfile(f, symbols);
  f.align();
  return header;
}
