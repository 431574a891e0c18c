// A coding tree unit's quadtree, and its coding units (7.3.8.4 and 7.3.8.5).
import { readPcm } from './pcm';
import {
  BETA_OFFSET,
  DEPTH_MASK,
  FLAGS,
  HAS_ABOVE,
  HAS_LEFT,
  IS_UNFILTERED,
  markEdges,
  neighboursOfQuarter,
  QP,
  RECORD_BYTES,
  recordAt,
  TC_OFFSET,
} from './shared/blocks';
import { readBin, readTerminatingBin } from './shared/cabac';
import { contextAt, PART_MODE, SPLIT_CODING_UNIT, TRANSQUANT_BYPASS } from './shared/contexts';
import { Decoder } from './shared/decoder';
import { DC, readModes, recordMode } from './shared/modes';
import { ANY_CHROMA, decodeTransformTree } from './transform-tree';

/** 8.6.1. Only neighbours in the same coding tree unit count. */
function startQuantisationGroup(d: Decoder, x: i32, y: i32): void {
  const inside = (1 << d.log2CtbSize) - 1;
  const left = x & inside ? <i32>load<i8>(recordAt(d, x - 1, y), QP) : d.previousQp;
  const above = y & inside ? <i32>load<i8>(recordAt(d, x, y - 1), QP) : d.previousQp;
  d.qp = (left + above + 1) >> 1;
  d.awaitsQpDelta = d.hasQpDeltas;
}

function inByte(value: i32, byte: usize): u32 {
  return (value & 0xff) << (8 * <i32>byte);
}

/** The records are zero until now, but for the edges that the unit's own blocks have marked. */
function recordUnit(d: Decoder, x: i32, y: i32, log2Size: i32, isUnfiltered: bool): void {
  const flags = (d.log2CtbSize - log2Size) | (isUnfiltered ? IS_UNFILTERED : 0);
  const record =
    inByte(flags, FLAGS) | inByte(d.qp, QP) | inByte(d.betaOffset, BETA_OFFSET) | inByte(d.tcOffset, TC_OFFSET);
  const blocks = 1 << (log2Size - 3);
  for (let row = recordAt(d, x, y), rows = blocks; rows > 0; rows--, row += d.blockStride) {
    for (let at = row; at < row + blocks * RECORD_BYTES; at += RECORD_BYTES) store<u32>(at, load<u32>(at) | record);
  }
  d.previousQp = d.qp;
}

function decodeCodingUnit(d: Decoder, x: i32, y: i32, log2Size: i32, neighbours: i32): void {
  d.isBypassed = d.hasBypass ? readBin(contextAt(d, TRANSQUANT_BYPASS)) : 0;
  d.isSplit = log2Size == d.log2MinCbSize ? 1 - readBin(contextAt(d, PART_MODE)) : 0;
  const isPcm = !d.isSplit && log2Size <= d.log2MaxPcmSize && log2Size >= d.log2MinPcmSize && readTerminatingBin();
  if (isPcm) {
    recordMode(d, x, y, log2Size, DC);
    markEdges(d, x, y, log2Size, neighbours);
    readPcm(d, x, y, log2Size);
  } else {
    readModes(d, x, y, log2Size);
    decodeTransformTree(d, x, y, log2Size, 0, neighbours, 0, d.chromaFormat == 0 ? 0 : ANY_CHROMA);
  }
  recordUnit(d, x, y, log2Size, d.isBypassed != 0 || (isPcm && d.isPcmUnfiltered != 0));
}

function isDeeper(d: Decoder, x: i32, y: i32, log2Size: i32): u32 {
  return <u32>(<i32>(load<u8>(recordAt(d, x, y), FLAGS) & DEPTH_MASK) > d.log2CtbSize - log2Size);
}

/** The picture's sides are multiples of the smallest unit, so a square that passes them can always be split. */
function readIsSplit(d: Decoder, x: i32, y: i32, log2Size: i32, neighbours: i32): bool {
  if (log2Size == d.log2MinCbSize) return false;
  if (x + (1 << log2Size) > d.width || y + (1 << log2Size) > d.height) return true;
  const left = neighbours & HAS_LEFT ? isDeeper(d, x - 1, y, log2Size) : 0;
  const above = neighbours & HAS_ABOVE ? isDeeper(d, x, y - 1, log2Size) : 0;
  return readBin(contextAt(d, SPLIT_CODING_UNIT + left + above)) != 0;
}

export function decodeCodingTree(d: Decoder, x: i32, y: i32, log2Size: i32, neighbours: i32): void {
  const isSplit = readIsSplit(d, x, y, log2Size, neighbours);
  if (log2Size >= d.log2QuantisationGroupSize) startQuantisationGroup(d, x, y);
  if (d.log2CtbSize - log2Size <= d.chromaGroupDepth) d.awaitsChromaOffsets = d.hasChromaOffsets;
  if (!isSplit) {
    decodeCodingUnit(d, x, y, log2Size, neighbours);
    return;
  }
  for (let quarter = 0; quarter < 4; quarter++) {
    const left = x + ((quarter & 1) << (log2Size - 1));
    const top = y + ((quarter >> 1) << (log2Size - 1));
    if (left < d.width && top < d.height)
      decodeCodingTree(d, left, top, log2Size - 1, neighboursOfQuarter(neighbours, quarter));
  }
}
