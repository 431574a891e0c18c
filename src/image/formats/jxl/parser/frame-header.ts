// ISO/IEC 18181-1, annex F: a frame's header, and the table of contents that says where the frame ends.
import { malformed } from '../../../../errors.js';
import type { Budget } from '../../../bytes/budget.js';
import { area, type Size } from '../../../geometry.js';
import { EntropyStream } from './entropy.js';
import { bitLength, F16_BITS, type FieldReader, type U32Coding } from './fields.js';
import type { ImageHeader } from './image-header.js';

const FRAME_TYPES = ['regular', 'low-frequency', 'reference', 'regular'] as const;
const USE_LOW_FREQUENCY_FRAME = 0x20;
const BlendMode = { replace: 0, blend: 2, alphaAdd: 3, multiply: 4 } as const;
export const DURATION: U32Coding = [0, 1, [0, 8], [0, 32]];
export const CROP: U32Coding = [
  [0, 8],
  [256, 11],
  [2304, 14],
  [18688, 30],
];
export const PASS_COUNT: U32Coding = [1, 2, 3, [4, 3]];
export const SECTION_BYTES: U32Coding = [
  [0, 10],
  [1024, 14],
  [17408, 22],
  [4211712, 30],
];
export const PERMUTATION_CONTEXTS = 8;

export interface FrameHeader extends Size {
  type: (typeof FRAME_TYPES)[number];
  modular: boolean;
  /** These say which of patches, splines and noise it has. */
  flags: number;
  /** How many pixels of the frame one coded sample stands for, along a side. */
  reduction: number;
  groupSide: number;
  passes: number;
  ticks: number;
  isLast: boolean;
  /** Blended with, or kept for, another frame, which makes the decoder hold whole canvases. */
  isLayered: boolean;
}

function readPasses(f: FieldReader): number {
  const passes = f.u32(PASS_COUNT);
  if (passes === 1) return passes;
  const downsamplings = f.u32([0, 1, 2, [3, 1]]);
  f.skip(2 * (passes - 1) + 2 * downsamplings); // shift, downsample
  for (let i = 0; i < downsamplings; i++) f.u32([0, 1, 2, [0, 3]]); // last_pass
  return passes;
}

function readBlendMode(f: FieldReader, hasExtraChannels: boolean, isPartial: boolean): number {
  const mode = f.u32([0, 1, 2, [3, 2]]);
  const usesAlpha = hasExtraChannels && (mode === BlendMode.blend || mode === BlendMode.alphaAdd);
  if (usesAlpha) f.u32([0, 1, 2, [3, 3]]); // alpha_channel
  if (usesAlpha || mode === BlendMode.multiply) f.skip(1); // clamp
  if (mode !== BlendMode.replace || isPartial) f.skip(2); // source
  return mode;
}

function skipRestorationFilter(f: FieldReader, modular: boolean): void {
  if (f.flag()) return;
  if (f.flag() && f.flag()) f.skip(6 * F16_BITS); // gab, gab_custom and its weights
  if (f.bits(2) > 0) {
    if (!modular && f.flag()) f.skip(8 * F16_BITS); // epf_sharp_lut
    if (f.flag()) f.skip(5 * F16_BITS); // epf_channel_scale
    if (f.flag()) f.skip((modular ? 3 : 4) * F16_BITS); // epf_quant_mul and the sigma scales
    if (modular) f.skip(F16_BITS); // epf_sigma_for_modular
  }
  f.skipExtensions();
}

function readCoding(f: FieldReader, image: ImageHeader, frame: FrameHeader): void {
  frame.type = FRAME_TYPES[f.bits(2)]!;
  frame.modular = f.flag();
  frame.flags = f.u64();
  const hasOwnLowFrequencies = (frame.flags & USE_LOW_FREQUENCY_FRAME) === 0;
  const isYCbCr = !image.xyb && f.flag();
  if (hasOwnLowFrequencies) {
    f.skip(isYCbCr ? 3 * 2 : 0); // jpeg_upsampling
    frame.reduction = 1 << f.bits(2);
    f.skip(2 * image.extraChannels.length); // ec_upsampling
  }
  if (frame.modular) frame.groupSide = 128 << f.bits(2);
  else if (image.xyb) f.skip(3 + 3); // x_qm_scale, b_qm_scale
  if (frame.type !== 'reference') frame.passes = readPasses(f);
  if (frame.type === 'low-frequency') frame.reduction *= 8 ** (f.bits(2) + 1);
}

function readPlacement(f: FieldReader, image: ImageHeader, frame: FrameHeader): void {
  const isRegular = frame.type === 'regular';
  let isPartial = false;
  if (f.flag()) {
    const [left, top] = isRegular ? [f.signedU32(CROP), f.signedU32(CROP)] : [0, 0];
    frame.width = f.u32(CROP);
    frame.height = f.u32(CROP);
    if (area(frame) === 0) throw malformed('a JPEG XL frame has no size');
    isPartial = left > 0 || top > 0 || left + frame.width < image.width || top + frame.height < image.height;
  }
  let replacesAll = false;
  if (isRegular) {
    const hasExtraChannels = image.extraChannels.length > 0;
    replacesAll = readBlendMode(f, hasExtraChannels, isPartial) === BlendMode.replace && !isPartial;
    image.extraChannels.forEach(() => readBlendMode(f, hasExtraChannels, isPartial));
    if (image.animation) frame.ticks = f.u32(DURATION);
    if (image.animation?.hasTimecodes) f.skip(32);
    frame.isLast = f.flag();
  }
  const slot = frame.isLast ? 0 : f.bits(2); // save_as_reference
  const isKept = !frame.isLast && (frame.ticks === 0 || slot !== 0);
  if (!isRegular || (isKept && replacesAll)) f.skip(1); // save_before_ct
  frame.isLayered = isRegular && (isKept || !replacesAll);
}

export function parseFrameHeader(f: FieldReader, image: ImageHeader, { width, height }: Size): FrameHeader {
  const frame: FrameHeader = {
    type: 'regular',
    width,
    height,
    modular: false,
    flags: 0,
    reduction: 1,
    groupSide: 256,
    passes: 1,
    ticks: 0,
    isLast: false,
    isLayered: false,
  };
  if (f.flag()) return { ...frame, isLast: true };
  readCoding(f, image, frame);
  if (frame.type !== 'low-frequency') readPlacement(f, image, frame);
  f.skipName();
  skipRestorationFilter(f, frame.modular);
  f.skipExtensions();
  return frame;
}

export function permutationContext(previous: number): number {
  return Math.min(PERMUTATION_CONTEXTS - 1, bitLength(previous));
}

function skipPermutation(f: FieldReader, sections: number, symbols: Budget): void {
  const stream = new EntropyStream(f, PERMUTATION_CONTEXTS, symbols);
  const length = stream.read(permutationContext(sections));
  if (length > sections) throw malformed('a JPEG XL table of contents has a wrong order');
  for (let i = 0, previous = 0; i < length; i++) previous = stream.read(permutationContext(previous));
  stream.expectEnd();
}

/** Reads the table of contents and gives the number of bytes in the sections that follow it. */
export function readFrameBytes(f: FieldReader, frame: FrameHeader, symbols: Budget): number {
  const groupsOf = (side: number): number =>
    Math.ceil(frame.width / frame.reduction / side) * Math.ceil(frame.height / frame.reduction / side);
  const passGroups = groupsOf(frame.groupSide) * frame.passes;
  // Beside the groups, one section each holds the global low- and high-frequency data.
  const sections = passGroups === 1 ? 1 : 2 + groupsOf(8 * frame.groupSide) + passGroups;
  symbols.spend(2 * sections);
  if (f.flag()) skipPermutation(f, sections, symbols);
  f.align();
  let bytes = 0;
  for (let i = 0; i < sections; i++) bytes += f.u32(SECTION_BYTES);
  f.align();
  return bytes;
}
