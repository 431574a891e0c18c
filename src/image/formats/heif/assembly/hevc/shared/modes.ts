// The prediction modes of a coding unit (7.3.8.5, 8.4.2 and 8.4.3).
import { readBin, readBypassBins, readBypassUnary } from './cabac';
import { CHROMA_MODE, contextAt, PREVIOUS_LUMA_MODE } from './contexts';
import { ABOVE_MODES, bufferOf, CHROMA_422, CHROMA_444, Decoder, LEFT_MODES } from './decoder';

export const PLANAR = 0;
export const DC = 1;
export const HORIZONTAL_MODE = 10;
export const FIRST_VERTICAL = 18;
export const VERTICAL_MODE = 26;
const LAST_MODE = 34;
const IN_EVERY_PART: u32 = 0x01010101;

const CHROMA_CHOICES = memory.data<u8>([0, 26, 10, 1]);
/** Table 8-3. Chroma samples of 4:2:2 are not square, which bends the angles. */
// prettier-ignore
const MODES_OF_422 = memory.data<u8>([
  0, 1, 2, 2, 2, 2, 3, 5, 7, 8, 10, 12, 13, 15, 17, 18, 19, 20, 21, 22, 23, 23, 24, 24, 25, 25, 26, 27, 27, 28, 28, 29, 29, 30, 31,
]);

function slotOf(d: Decoder, coordinate: i32): usize {
  return (coordinate & ((1 << d.log2CtbSize) - 1)) >> 2;
}

/** A neighbour that is not there counts as DC, and so does any above the coding tree unit. */
export function forgetModes(d: Decoder, hasLeft: bool): void {
  v128.store(bufferOf(d, ABOVE_MODES), i8x16.splat(<i8>DC));
  if (!hasLeft) v128.store(bufferOf(d, LEFT_MODES), i8x16.splat(<i8>DC));
}

export function recordMode(d: Decoder, x: i32, y: i32, log2Size: i32, mode: i32): void {
  const left = bufferOf(d, LEFT_MODES) + slotOf(d, y);
  const above = bufferOf(d, ABOVE_MODES) + slotOf(d, x);
  for (let i = 0; i < 1 << (log2Size - 2); i++) {
    store<u8>(left + i, mode);
    store<u8>(above + i, mode);
  }
}

function readLumaMode(d: Decoder, x: i32, y: i32, isCandidate: bool): i32 {
  const left = <i32>load<u8>(bufferOf(d, LEFT_MODES) + slotOf(d, y));
  const above = <i32>load<u8>(bufferOf(d, ABOVE_MODES) + slotOf(d, x));
  let first = left;
  let second = above;
  let third = select(PLANAR, select(VERTICAL_MODE, DC, left + above == DC), min(left, above) != PLANAR);
  if (left == above) {
    const isAngular = left > DC;
    first = select(left, PLANAR, isAngular);
    second = select(2 + ((left + 29) & 31), DC, isAngular);
    third = select(2 + ((left - 1) & 31), VERTICAL_MODE, isAngular);
  }
  if (isCandidate) return ((first | (second << 8) | (third << 16)) >> (8 * readBypassUnary(2))) & 0xff;
  // The other 32 modes are numbered without the candidates.
  const least = min(first, min(second, third));
  const most = max(first, max(second, third));
  let mode = <i32>readBypassBins(5);
  mode += <i32>(mode >= least);
  mode += <i32>(mode >= first + second + third - least - most);
  return mode + <i32>(mode >= most);
}

function readChromaMode(d: Decoder, part: i32): u32 {
  const lumaMode = modeOfPart(d.lumaModes, part);
  let mode = lumaMode;
  if (readBin(contextAt(d, CHROMA_MODE))) {
    const chosen = <i32>load<u8>(CHROMA_CHOICES + readBypassBins(2));
    mode = select(LAST_MODE, chosen, chosen == lumaMode);
  } else d.followsLuma |= 1 << part;
  return d.chromaFormat == CHROMA_422 ? load<u8>(MODES_OF_422 + mode) : mode;
}

export function modeOfPart(modes: u32, part: i32): i32 {
  return (modes >> (8 * part)) & 0xff;
}

export function readModes(d: Decoder, x: i32, y: i32, log2Size: i32): void {
  const parts = d.isSplit ? 4 : 1;
  const log2PartSize = log2Size - d.isSplit;
  let candidates: u32 = 0;
  for (let part = 0; part < parts; part++) candidates |= readBin(contextAt(d, PREVIOUS_LUMA_MODE)) << part;
  let lumaModes: u32 = 0;
  for (let part = 0; part < parts; part++) {
    const partX = x + ((part & 1) << log2PartSize);
    const partY = y + ((part >> 1) << log2PartSize);
    const mode = readLumaMode(d, partX, partY, ((candidates >> part) & 1) != 0);
    recordMode(d, partX, partY, log2PartSize, mode);
    lumaModes |= mode << (8 * part);
  }
  d.lumaModes = lumaModes;
  if (d.chromaFormat == 0) return;
  const chromaParts = d.chromaFormat == CHROMA_444 ? parts : 1;
  let chromaModes: u32 = 0;
  d.followsLuma = 0;
  for (let part = 0; part < chromaParts; part++) chromaModes |= readChromaMode(d, part) << (8 * part);
  d.chromaModes = chromaParts == 1 ? chromaModes * IN_EVERY_PART : chromaModes;
}
