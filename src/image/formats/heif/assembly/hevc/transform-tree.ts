// A coding unit's tree of transform blocks (7.3.8.8 and 7.3.8.10). Each block is predicted and completed as it is read.
import { predictGeneral } from './general/predict';
import { addWideBlock, completeUntransformed, transformWideBlock } from './general/transform';
import { predict } from './predict';
import { ONLY_DC, readGeneralResidual, readResidual, TRANSFORM_SKIPPED } from './residual';
import {
  HAS_ABOVE,
  HAS_ABOVE_LEFT,
  HAS_ABOVE_RIGHT,
  HAS_BELOW_LEFT,
  HAS_LEFT,
  markEdges,
  neighboursOfQuarter,
} from './shared/blocks';
import { readBin, readBypassBins, readBypassUnary } from './shared/cabac';
import {
  CBF_CHROMA,
  CBF_LUMA,
  CHROMA_OFFSET_FLAG,
  CHROMA_OFFSET_INDEX,
  contextAt,
  LUMA_SHARE,
  LUMA_SHARE_SIGN,
  QP_DELTA,
  SPLIT_TRANSFORM,
} from './shared/contexts';
import { CHROMA_422, CHROMA_444, Decoder, sampleAt, strideOf } from './shared/decoder';
import { HORIZONTAL_MODE, modeOfPart, VERTICAL_MODE } from './shared/modes';
import { DIAGONAL, HORIZONTAL, VERTICAL } from './shared/scans';
import { addDc, addTransformed, addTransformed4x4, addUntransformed } from './transform';

/** Coded block flags have two bits for each of Cb and Cr, because 4:2:2 has two squares, one above the other. */
export const ANY_CHROMA = 0b0101;
const QP_DELTA_PREFIX_BINS: u32 = 5;
/** No delta that is allowed has a suffix this long. */
const QP_DELTA_SUFFIX_BINS: u32 = 7;
const QP_COUNT = 52;
const LUMA_SHARE_BINS = 4;

/** 7.3.8.14 and 8.6.1. `qp` holds the prediction until now. */
function readQpDelta(d: Decoder): void {
  d.awaitsQpDelta = 0;
  let size: u32 = 0;
  while (size < QP_DELTA_PREFIX_BINS && readBin(contextAt(d, QP_DELTA + <u32>(size > 0)))) size++;
  if (size == 0) return;
  if (size == QP_DELTA_PREFIX_BINS) {
    const bins = readBypassUnary(QP_DELTA_SUFFIX_BINS);
    size += (1 << bins) - 1 + readBypassBins(bins);
  }
  const delta = select(-(<i32>size), <i32>size, readBypassBins(1));
  const depthOffset = 6 * (d.bitDepth - 8);
  const count = QP_COUNT + depthOffset;
  if (2 * delta < -count || 2 * delta >= count) d.isDamaged = 1;
  else d.qp = ((d.qp + delta + count + depthOffset) % count) - depthOffset;
}

/** 7.3.8.15. The offsets are read before any chroma that they apply to, so they are never reset. */
function readChromaOffsets(d: Decoder): void {
  d.awaitsChromaOffsets = 0;
  const isOffset = readBin(contextAt(d, CHROMA_OFFSET_FLAG));
  let index = 0;
  while (isOffset && index < d.lastChromaOffset && readBin(contextAt(d, CHROMA_OFFSET_INDEX))) index++;
  d.unitCbOffset = isOffset ? <i32>load<i8>(d.chromaOffsets + 2 * index) : 0;
  d.unitCrOffset = isOffset ? <i32>load<i8>(d.chromaOffsets + 2 * index, 1) : 0;
}

/** 7.3.8.12. Gives the eighths of luma's residual that are added to that of Cb or Cr. */
function readLumaShare(d: Decoder, component: i32): i32 {
  const first = LUMA_SHARE + LUMA_SHARE_BINS * (component - 1);
  let ones = 0;
  while (ones < LUMA_SHARE_BINS && readBin(contextAt(d, first + ones))) ones++;
  if (ones == 0) return 0;
  return (readBin(contextAt(d, LUMA_SHARE_SIGN + component - 1)) ? -1 : 1) << (ones - 1);
}

/** 7.4.9.11: small blocks are scanned across the direction of their prediction. */
function scanOf(d: Decoder, log2Size: i32, component: i32, mode: i32): i32 {
  const largest = select(3, 2, (<i32>(component == 0)) | (<i32>(d.chromaFormat == CHROMA_444)));
  const across = select(HORIZONTAL, DIAGONAL, abs(mode - VERTICAL_MODE) <= 4);
  return select(select(VERTICAL, across, abs(mode - HORIZONTAL_MODE) <= 4), DIAGONAL, log2Size <= largest);
}

function addResidual(d: Decoder, to: usize, log2Size: i32, component: i32, mode: i32): void {
  const kind = readResidual(d, log2Size, component, scanOf(d, log2Size, component, mode));
  const stride = strideOf(d, component);
  if (d.isBypassed || kind == TRANSFORM_SKIPPED) addUntransformed(d, to, stride);
  else if (log2Size == 2) addTransformed4x4(d, to, stride, component == 0);
  else if (kind == ONLY_DC) addDc(d, to, stride, log2Size);
  else addTransformed(d, to, stride, log2Size);
}

/** Predicts a square and adds its residual. Only a general picture has a `lumaShare`. */
function decodeBlock(
  d: Decoder,
  to: usize,
  log2Size: i32,
  component: i32,
  mode: i32,
  neighbours: i32,
  aboveRight: i32,
  belowLeft: i32,
  isCoded: u32,
  lumaShare: i32,
): void {
  if (!d.isGeneral) {
    predict(d, to, log2Size, component == 0, mode, neighbours, aboveRight, belowLeft);
    if (isCoded) addResidual(d, to, log2Size, component, mode);
    return;
  }
  predictGeneral(d, to, log2Size, component == 0, mode, neighbours, aboveRight, belowLeft);
  if (isCoded) {
    const mayUseDpcm = d.hasDpcm != 0 && (mode == HORIZONTAL_MODE || mode == VERTICAL_MODE);
    const kind = readGeneralResidual(d, log2Size, component, scanOf(d, log2Size, component, mode), mayUseDpcm);
    if (d.isBypassed || kind == TRANSFORM_SKIPPED) completeUntransformed(d, log2Size, component, mode);
    else transformWideBlock(d, log2Size, component);
  }
  if (isCoded || lumaShare != 0) addWideBlock(d, to, log2Size, component, lumaShare);
}

/** Counts the luma samples that follow a block's side and may be predicted from. */
function samplesBeyond(start: i32, size: i32, pictureSize: i32, isAvailable: i32): i32 {
  return select(min(size, pictureSize - start - size), 0, isAvailable);
}

/** The place and the size are those of the luma. */
function decodeChroma(
  d: Decoder,
  x: i32,
  y: i32,
  log2Size: i32,
  neighbours: i32,
  mode: i32,
  flags: u32,
  mayShareLuma: bool,
): void {
  const log2Side = log2Size - d.chromaShiftX;
  const side = 1 << log2Side;
  const aboveRight = samplesBeyond(x, 1 << log2Size, d.width, neighbours & HAS_ABOVE_RIGHT) >> d.chromaShiftX;
  const belowLeft = samplesBeyond(y, 1 << log2Size, d.height, neighbours & HAS_BELOW_LEFT) >> d.chromaShiftY;
  const isTall = d.chromaFormat == CHROMA_422;
  for (let component = 1; component <= 2; component++, flags >>= 2) {
    const upper = sampleAt(d, component, x >> d.chromaShiftX, y >> d.chromaShiftY);
    const share = mayShareLuma ? readLumaShare(d, component) : 0;
    decodeBlock(
      d,
      upper,
      log2Side,
      component,
      mode,
      neighbours,
      aboveRight,
      isTall ? side : belowLeft,
      flags & 1,
      share,
    );
    if (!isTall) continue;
    const lower = upper + side * d.chromaStride;
    const lowerNeighbours = HAS_ABOVE | (neighbours & HAS_LEFT ? HAS_LEFT | HAS_ABOVE_LEFT : 0);
    decodeBlock(d, lower, log2Side, component, mode, lowerNeighbours, 0, min(side, belowLeft), flags & 2, 0);
  }
}

function decodeLuma(d: Decoder, x: i32, y: i32, log2Size: i32, neighbours: i32, mode: i32, isCoded: u32): void {
  const to = sampleAt(d, 0, x, y);
  const aboveRight = samplesBeyond(x, 1 << log2Size, d.width, neighbours & HAS_ABOVE_RIGHT);
  const belowLeft = samplesBeyond(y, 1 << log2Size, d.height, neighbours & HAS_BELOW_LEFT);
  decodeBlock(d, to, log2Size, 0, mode, neighbours, aboveRight, belowLeft, isCoded, 0);
}

function readIsSplit(d: Decoder, log2Size: i32, depth: i32): bool {
  if (log2Size > d.log2MaxTbSize || (d.isSplit && depth == 0)) return true;
  const maySplit = log2Size > d.log2MinTbSize && depth < d.maxTransformDepth + d.isSplit;
  return maySplit && readBin(contextAt(d, SPLIT_TRANSFORM + 5 - log2Size)) != 0;
}

function readChromaFlags(d: Decoder, depth: i32, parentFlags: u32, hasTwoSquares: bool): u32 {
  let flags: u32 = 0;
  for (let shift: u32 = 0; shift <= 2; shift += 2) {
    if (!((parentFlags >> shift) & 1)) continue;
    for (let square: u32 = 0; square <= <u32>hasTwoSquares; square++)
      flags |= readBin(contextAt(d, CBF_CHROMA + depth)) << (shift + square);
  }
  return flags;
}

/** `part` is the part of the coding unit that the square lies in. */
export function decodeTransformTree(
  d: Decoder,
  x: i32,
  y: i32,
  log2Size: i32,
  depth: i32,
  neighbours: i32,
  part: i32,
  parentFlags: u32,
): void {
  const isSplit = readIsSplit(d, log2Size, depth);
  // Subsampled chroma is not split below 4x4. It then follows the four luma blocks, and their parent holds its flags.
  const log2SmallestWithChroma = 2 + d.chromaShiftX;
  const hasChroma = d.chromaFormat != 0 && log2Size >= log2SmallestWithChroma;
  const endsChroma = hasChroma && (!isSplit || log2Size == log2SmallestWithChroma);
  const flags = hasChroma
    ? readChromaFlags(d, depth, parentFlags, endsChroma && d.chromaFormat == CHROMA_422)
    : parentFlags;
  if (log2Size == 3 || (log2Size > 3 && !isSplit)) markEdges(d, x, y, log2Size, neighbours);
  let mayShareLuma = false;
  if (isSplit) {
    const log2Half = log2Size - 1;
    for (let quarter = 0; quarter < 4; quarter++) {
      const left = x + ((quarter & 1) << log2Half);
      const top = y + ((quarter >> 1) << log2Half);
      const ownPart = d.isSplit && depth == 0 ? quarter : part;
      decodeTransformTree(d, left, top, log2Half, depth + 1, neighboursOfQuarter(neighbours, quarter), ownPart, flags);
    }
  } else {
    const isCoded = readBin(contextAt(d, CBF_LUMA + <u32>(depth == 0)));
    if (d.awaitsQpDelta && isCoded | flags) readQpDelta(d);
    if (d.awaitsChromaOffsets && flags && !d.isBypassed) readChromaOffsets(d);
    mayShareLuma = d.predictsFromLuma != 0 && (isCoded & (d.followsLuma >> part)) != 0;
    decodeLuma(d, x, y, log2Size, neighbours, modeOfPart(d.lumaModes, part), isCoded);
  }
  if (endsChroma) decodeChroma(d, x, y, log2Size, neighbours, modeOfPart(d.chromaModes, part), flags, mayShareLuma);
}
