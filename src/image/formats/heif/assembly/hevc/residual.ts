// Reads one block's coefficients (7.3.8.11), and scales them (8.6.3). Most of a photograph's decoding time is spent here.
import { readGeneralRemainders } from './general/levels';
import {
  alignBypassBins,
  leadingOnes,
  PEEKED_BINS,
  peekBypassBins,
  readBin,
  readBypassBins,
  takeBypassBins,
} from './shared/cabac';
import {
  CODED_SUB_BLOCK,
  contextAt,
  GREATER_THAN_1,
  GREATER_THAN_2,
  LAST_X,
  LAST_Y,
  SIGNIFICANT,
  SKIPPED_SIGNIFICANT,
  TRANSFORM_SKIP,
} from './shared/contexts';
import {
  bufferOf,
  chromaQpOf,
  clamp,
  coefficientBitsOf,
  COEFFICIENTS,
  Decoder,
  depthOf,
  LEVELS,
  SUB_BLOCK_BYTES,
  WIDE_BLOCK,
  WIDE_STRIDE,
} from './shared/decoder';
import { DIAGONAL, indexOfPlace, LONE_SUB_BLOCK, placesOf, significanceOf, slotsOf, VERTICAL } from './shared/scans';

// What a residual turns out to be.
const TRANSFORMED = 0;
export const ONLY_DC = 1;
export const TRANSFORM_SKIPPED = 2;

const CHROMA_SIGNIFICANT = SIGNIFICANT + 27;
const FLAGGED_LEVELS: u32 = 8;
const MAX_RICE: u32 = 4;
/** A longer prefix would give a level of more than 16 bits. */
const MAX_PREFIX: u32 = 17;
const MAX_LEVEL: u32 = 0x7fff;
const LEVEL_SCALES = memory.data<u8>([40, 45, 51, 57, 64, 72]);
/** Each size and component has this many scaling factors, laid out as its coefficients are. */
const FACTORS_BYTES = 1024;
const LOG2_FLAT_FACTOR = 4;
const FLAT_FACTORS = memory.data(FACTORS_BYTES);
memory.fill(FLAT_FACTORS, 1 << (<u8>LOG2_FLAT_FACTOR), FACTORS_BYTES);
/** Every coefficient of a sub-block has the same context by this table. */
const ONE_CONTEXT = memory.data(16);

function readLastPrefix(first: usize, shift: u32, most: u32): u32 {
  let prefix: u32 = 0;
  while (prefix < most && readBin(first + 8 * (prefix >> shift))) prefix++;
  return prefix;
}

function readLastCoordinate(prefix: u32): u32 {
  if (prefix < 4) return prefix;
  const bins = (prefix >> 1) - 1;
  return ((2 + (prefix & 1)) << bins) + readBypassBins(bins);
}

/** Gives the index of the last coefficient in the whole block's scan, which has 16 for each sub-block. */
function readLastIndex(d: Decoder, log2Size: i32, isLuma: bool, scan: i32): i32 {
  const first = select(3 * (log2Size - 2) + ((log2Size - 1) >> 2), 15, isLuma);
  const shift = select((log2Size + 1) >> 2, log2Size - 2, isLuma);
  const firstPrefix = readLastPrefix(contextAt(d, LAST_X + first), shift, 2 * log2Size - 1);
  const secondPrefix = readLastPrefix(contextAt(d, LAST_Y + first), shift, 2 * log2Size - 1);
  const a = readLastCoordinate(firstPrefix);
  const b = readLastCoordinate(secondPrefix);
  const x = select(b, a, scan == VERTICAL);
  const y = select(a, b, scan == VERTICAL);
  return 16 * indexOfPlace(scan, log2Size - 2, x >> 2, y >> 2) + indexOfPlace(scan, 2, x & 3, y & 3);
}

/** 9.3.3.11: a Rice code, which goes over into an Exp-Golomb code. */
function readRemainder(d: Decoder, rice: u32): u32 {
  const peeked = peekBypassBins();
  const prefix = leadingOnes(peeked);
  const extra = select<u32>(prefix - 3, 0, prefix > 3);
  const suffixBins = rice + extra;
  const base = (prefix - extra + (1 << extra) - 1) << rice;
  if (prefix + suffixBins < PEEKED_BINS)
    return base + (takeBypassBins(peeked, prefix + 1 + suffixBins) & ((1 << suffixBins) - 1));
  takeBypassBins(peeked, min(prefix, MAX_PREFIX) + 1);
  const value = prefix > MAX_PREFIX ? u32.MAX_VALUE : base + readBypassBins(suffixBins);
  if (value > MAX_LEVEL) d.isDamaged = 1;
  return min(value, MAX_LEVEL);
}

/** Adds to each level whose bit is set in `escapes`, the first level's being the highest. Gives the sum of what it adds. */
function readRemainders(d: Decoder, escapes: u32): u32 {
  let sum: u32 = 0;
  for (let rice: u32 = 0; escapes != 0;) {
    const index = clz(escapes);
    escapes ^= (<u32>0x80000000) >> index;
    const remainder = readRemainder(d, rice);
    const level = load<u32>(bufferOf(d, LEVELS) + 4 * index) + remainder;
    store<u32>(bufferOf(d, LEVELS) + 4 * index, level);
    sum += remainder;
    rice = min(rice + <u32>(level > (<u32>3) << rice), MAX_RICE);
  }
  return sum;
}

function scaleOf(d: Decoder, component: i32): i32 {
  const depthOffset = 6 * (depthOf(d, component) - 8);
  const offset = component == 1 ? d.cbOffset + d.unitCbOffset : d.crOffset + d.unitCrOffset;
  const qp = <u32>((component == 0 ? d.qp : chromaQpOf(d, clamp(d.qp + offset, -depthOffset, 57))) + depthOffset);
  return (<i32>load<u8>(LEVEL_SCALES + (qp % 6))) << (qp / 6);
}

/** Stores a coefficient of a general picture. `scans.ts` says how a sub-block's `place`, and a `slot` in it, are counted. */
function storeWide(d: Decoder, component: i32, place: u32, slot: u32, value: i64): void {
  const x = 4 * (place >> 3) + (slot & 2) + ((slot >> 2) & 1);
  const y = 4 * (place & 7) + 2 * (slot & 1) + (slot >> 3);
  const most = ((<i64>1) << coefficientBitsOf(d, component)) - 1;
  store<i32>(bufferOf(d, WIDE_BLOCK) + y * WIDE_STRIDE + 4 * x, <i32>min(max(value, ~most), most));
}

/** `isGeneral` is a constant in each of the two copies of this, so the usual one has no trace of the rarer tools. */
function readBlock(d: Decoder, log2Size: i32, component: i32, scan: i32, isGeneral: bool, mayUseDpcm: bool): i32 {
  const isLuma = component == 0;
  const maySkip = log2Size <= d.log2MaxSkipSize && !d.isBypassed;
  const isSkipped = maySkip && readBin(contextAt(d, TRANSFORM_SKIP + <u32>!isLuma));
  const last = readLastIndex(d, log2Size, isLuma, scan);
  const isUntransformed = isSkipped != 0 || d.isBypassed != 0;
  const hasOneContext = isGeneral && isUntransformed && d.hasSkipContext != 0;
  // Half a turn takes each slot of a 4x4 block to the one with all its bits flipped.
  const turn: u32 = isGeneral && isUntransformed && d.rotatesResiduals && log2Size == 2 ? 15 : 0;

  // A flat factor, and a shift that takes it away again, leave the levels of a lossless block as they are.
  const isFlat = d.isBypassed || !d.scalingFactors || (isGeneral && isSkipped && log2Size > 2);
  const factors = isFlat ? FLAT_FACTORS : d.scalingFactors + FACTORS_BYTES * (3 * (log2Size - 2) + component);
  const headroom = isGeneral ? coefficientBitsOf(d, component) - depthOf(d, component) : 15 - d.bitDepth;
  const shift = d.isBypassed ? LOG2_FLAT_FACTOR : log2Size + 10 - headroom;
  // The shift is the same for every block once it has moved into the scale, which then has this many fractional bits.
  const scale = (<i64>(d.isBypassed ? 1 : scaleOf(d, component))) << (16 - shift);
  const hiddenSpan = d.hasSignHiding && !d.isBypassed && !(mayUseDpcm && isSkipped) ? 4 : 16;

  const dcContext = contextAt(
    d,
    hasOneContext ? SKIPPED_SIGNIFICANT + <i32>!isLuma : select(SIGNIFICANT, CHROMA_SIGNIFICANT, isLuma),
  );
  const bySize = log2Size == 3 ? (isLuma && scan != DIAGONAL ? 15 : 9) : isLuma ? 21 : 12;
  const sizeContext = dcContext + 8 * select(0, bySize, log2Size == 2);
  const places = placesOf(scan, log2Size - 2);
  let coded: u64 = 0;
  let hadGreater: u32 = 0;

  for (let subBlock = last >> 4; subBlock >= 0; subBlock--) {
    const place = <u32>load<u8>(places + subBlock);
    const after = <u32>(coded >> place);
    const pattern = ((after >> 8) & 1) | select<u32>(after & 2, 0, (place & 7) != 7);
    const isLast = subBlock == last >> 4;
    const isFlagged = !isLast && subBlock > 0;
    if (isFlagged && !readBin(contextAt(d, CODED_SUB_BLOCK + select(0, 2, isLuma) + <u32>(pattern != 0)))) continue;
    coded |= (<u64>1) << place;

    // Bit n of `significant` comes to stand for index n of the sub-block's scan.
    const isOuterLuma = (<u32>isLuma) & (<u32>(subBlock > 0));
    const firstContext = hasOneContext ? dcContext : sizeContext + 8 * 3 * isOuterLuma;
    const contexts = hasOneContext
      ? ONE_CONTEXT
      : significanceOf(scan, select<u32>(LONE_SUB_BLOCK, pattern, log2Size == 2));
    const flags = select(last & 15, 16, isLast);
    let significant = <u32>isLast;
    if (flags > 0) {
      for (let at = contexts + flags - 1; at > contexts; at--)
        significant = 2 * significant + readBin(firstContext + load<u8>(at));
      const context = select(dcContext, firstContext + load<u8>(contexts), subBlock == 0);
      significant = isFlagged && significant == 0 ? 1 : 2 * significant + readBin(context);
      if (significant == 0) continue;
    }

    const count = popcnt(significant);
    const flagged = min(count, FLAGGED_LEVELS);
    const set = 2 * isOuterLuma + hadGreater + select(0, 4, isLuma);
    const greaterContext = contextAt(d, GREATER_THAN_1 + 4 * set);
    v128.store(bufferOf(d, LEVELS), i32x4.splat(1), 32);
    v128.store(bufferOf(d, LEVELS), i32x4.splat(1), 48);
    let greater: u32 = 0;
    for (let index: u32 = 0; index < flagged; index++) {
      const bin = readBin(greaterContext + select<u32>(0, 8 * min<u32>(index + 1, 3), greater));
      store<u32>(bufferOf(d, LEVELS) + 4 * index, 1 + bin);
      greater = 2 * greater + bin;
    }
    hadGreater = <u32>(greater != 0);
    let sum = count + popcnt(greater);
    // Levels past the flagged ones always have a remainder.
    let escapes = (greater << (32 - flagged)) | (~(u32.MAX_VALUE >> count) & (u32.MAX_VALUE >> FLAGGED_LEVELS));
    if (greater != 0) {
      const index = clz(escapes);
      const bin = readBin(contextAt(d, GREATER_THAN_2 + set));
      store<u32>(bufferOf(d, LEVELS) + 4 * index, 2 + bin);
      escapes ^= (bin ^ 1) << (31 - index);
      sum += bin;
    }

    if (isGeneral && d.alignsBypass && escapes != 0 && !alignBypassBins()) d.isDamaged = 1;
    const isHidden = <u32>(<i32>(31 - clz(significant) - ctz(significant)) >= hiddenSpan);
    let signs = readBypassBins(count - isHidden) << isHidden;
    sum += isGeneral ? readGeneralRemainders(d, escapes, component, isUntransformed) : readRemainders(d, escapes);
    signs |= sum & isHidden;

    const slots = slotsOf(scan);
    const ownFactors = factors + 16 * place;
    const coefficients = bufferOf(d, COEFFICIENTS) + SUB_BLOCK_BYTES * place;
    for (let level = bufferOf(d, LEVELS) + 4 * (count - 1); significant != 0; level -= 4, signs >>= 1) {
      const slot = <u32>load<u8>(slots + ctz(significant));
      const size = load<i32>(level) * <i32>load<u8>(ownFactors + slot);
      const scaled = (<i64>select(-size, size, signs & 1) * scale + 0x8000) >> 16;
      if (isGeneral) storeWide(d, component, place, slot ^ turn, scaled);
      else store<i16>(coefficients + 2 * slot, min<i64>(max<i64>(scaled, i16.MIN_VALUE), i16.MAX_VALUE));
      significant &= significant - 1;
    }
  }
  d.codedSubBlocks = coded;
  return isSkipped ? TRANSFORM_SKIPPED : select(ONLY_DC, TRANSFORMED, last == 0);
}

/** Leaves the block in `COEFFICIENTS` and `codedSubBlocks`, and says what kind it is. */
export function readResidual(d: Decoder, log2Size: i32, component: i32, scan: i32): i32 {
  return readBlock(d, log2Size, component, scan, false, false);
}

/** Does the same for a general picture, whose block is left in `WIDE_BLOCK`. A block with DPCM hides no sign. */
export function readGeneralResidual(d: Decoder, log2Size: i32, component: i32, scan: i32, mayUseDpcm: bool): i32 {
  return readBlock(d, log2Size, component, scan, true, mayUseDpcm);
}
