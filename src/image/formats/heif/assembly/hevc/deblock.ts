// The deblocking filter (8.7.2). P is the block before an edge and Q the one after it. A vector holds one sample from
// each of eight lines across the edge: two runs of four for luma, or four of Cb and four of Cr.
import { highShorts, lowShorts } from '../../../../kernels/assembly/shared/shorts';
import { highHalves, highWords, lowHalves, lowWords } from '../../../../kernels/assembly/shared/vectors';
import { filterChromaRun, filterLumaRun } from './general/filters';
import {
  BETA_OFFSET,
  FILTERS_ABOVE,
  FILTERS_LEFT,
  FLAGS,
  IS_UNFILTERED,
  QP,
  RECORD_BYTES,
  recordAt,
  TC_OFFSET,
} from './shared/blocks';
import { bufferOf, chromaQpOf, clamp, Decoder, sampleAt, SCRATCH } from './shared/decoder';
import { clipSamples, loadHalves, splat, storeHalves, transpose8x8, whiteOf } from './shared/samples';

// Table 8-12.
// prettier-ignore
const BETAS = memory.data<u8>([
  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 20, 22, 24, 26, 28, 30, 32,
  34, 36, 38, 40, 42, 44, 46, 48, 50, 52, 54, 56, 58, 60, 62, 64,
]);
// prettier-ignore
const TCS = memory.data<u8>([
  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 5, 5, 6, 6,
  7, 8, 9, 10, 11, 13, 14, 16, 18, 20, 22, 24,
]);
/** The strength of an edge between intra blocks raises its index by this. */
const INTRA_STEP = 2;

function meanQp(p: usize, q: usize): i32 {
  return (<i32>load<i8>(p, QP) + <i32>load<i8>(q, QP) + 1) >> 1;
}

function tcOf(bitDepth: i32, qp: i32, q: usize): i32 {
  return (<i32>load<u8>(TCS + clamp(qp + INTRA_STEP + <i32>load<i8>(q, TC_OFFSET), 0, 53))) << (bitDepth - 8);
}

function betaOf(d: Decoder, qp: i32, q: usize): i32 {
  return (<i32>load<u8>(BETAS + clamp(qp + <i32>load<i8>(q, BETA_OFFSET), 0, 51))) << (d.bitDepth - 8);
}

function isFiltered(record: usize): bool {
  return !(load<u8>(record, FLAGS) & IS_UNFILTERED);
}

function within(value: v128, limit: v128): v128 {
  return i16x8.min_s(i16x8.max_s(value, i16x8.neg(limit)), limit);
}

function distance(a: v128, b: v128): v128 {
  return i16x8.abs(i16x8.sub(a, b));
}

function sum3(a: v128, b: v128, c: v128): v128 {
  return i16x8.add(i16x8.add(a, b), c);
}

// A run of four lines is judged by its first and its last.
function firstOfRuns(lanes: v128): v128 {
  return i16x8.shuffle(lanes, lanes, 0, 0, 0, 0, 4, 4, 4, 4);
}

function lastOfRuns(lanes: v128): v128 {
  return i16x8.shuffle(lanes, lanes, 3, 3, 3, 3, 7, 7, 7, 7);
}

function moveToward(at: usize, sample: v128, target: v128, limit: v128): void {
  v128.store(at, i16x8.add(sample, within(i16x8.sub(target, sample), limit)));
}

/** `at` is the sample next to the edge, and `step` leads away from it. `limit` is zero in lines that are left alone. */
function filterStrongly(at: usize, step: isize, other0: v128, other1: v128, limit: v128): void {
  const own0 = v128.load(at);
  const own1 = v128.load(at + step);
  const own2 = v128.load(at + 2 * step);
  const inner = i16x8.add(sum3(own1, own0, other0), splat(2));
  const outer = i16x8.shl(i16x8.add(v128.load(at + 3 * step), own2), 1);
  const four = i16x8.add(inner, own2);
  moveToward(at, own0, i16x8.shr_u(sum3(four, inner, other1), 3), limit);
  moveToward(at + step, own1, i16x8.shr_u(four, 2), limit);
  moveToward(at + 2 * step, own2, i16x8.shr_u(sum3(outer, four, splat(2)), 3), limit);
}

/** `delta` is zero in lines that are left alone, and `secondLimit` where only the first sample moves. */
function filterNormally(at: usize, step: isize, delta: v128, secondLimit: v128, white: v128): void {
  const own0 = v128.load(at);
  const own1 = v128.load(at + step);
  const second = i16x8.shr_s(i16x8.add(i16x8.sub(i16x8.avgr_u(v128.load(at + 2 * step), own0), own1), delta), 1);
  v128.store(at, clipSamples(i16x8.add(own0, delta), white));
  v128.store(at + step, clipSamples(i16x8.add(own1, within(second, secondLimit)), white));
}

/** Filters the edge above the eight samples at `at`, and says whether any may have changed. */
function filterLuma(d: Decoder, at: usize, stride: usize, beta: i32, tc: i32, p: usize, q: usize): bool {
  const p0 = v128.load(at - stride);
  const p1 = v128.load(at - 2 * stride);
  const q0 = v128.load(at);
  const q1 = v128.load(at + stride);
  const pBend = distance(i16x8.add(v128.load(at - 3 * stride), p0), i16x8.add(p1, p1));
  const qBend = distance(i16x8.add(v128.load(at + 2 * stride), q0), i16x8.add(q1, q1));
  const pRun = i16x8.add(firstOfRuns(pBend), lastOfRuns(pBend));
  const qRun = i16x8.add(firstOfRuns(qBend), lastOfRuns(qBend));
  const isSmooth = i16x8.gt_s(splat(beta), i16x8.add(pRun, qRun));
  if (!v128.any_true(isSmooth)) return false;

  const slopes = i16x8.add(distance(v128.load(at - 4 * stride), p0), distance(v128.load(at + 3 * stride), q0));
  const isFlat = v128.and(
    v128.and(i16x8.gt_s(splat(beta >> 2), i16x8.shl(i16x8.add(pBend, qBend), 1)), i16x8.gt_s(splat(beta >> 3), slopes)),
    i16x8.gt_s(splat((5 * tc + 1) >> 1), distance(p0, q0)),
  );
  const isStrong = v128.and(isSmooth, v128.and(firstOfRuns(isFlat), lastOfRuns(isFlat)));
  if (v128.any_true(isStrong)) {
    const limit = v128.and(splat(2 * tc), isStrong);
    if (isFiltered(p)) filterStrongly(at - stride, -stride, q0, q1, limit);
    if (isFiltered(q)) filterStrongly(at, stride, p0, p1, limit);
  }
  const weighed = i16x8.sub(i16x8.mul(i16x8.sub(q0, p0), splat(9)), i16x8.mul(i16x8.sub(q1, p1), splat(3)));
  const step = i16x8.shr_s(i16x8.add(weighed, splat(8)), 4);
  const isNormal = v128.and(v128.xor(isSmooth, isStrong), i16x8.gt_s(splat(10 * tc), i16x8.abs(step)));
  if (!v128.any_true(isNormal)) return true;
  const delta = v128.and(within(step, splat(tc)), isNormal);
  const secondLimit = v128.and(splat(tc >> 1), isNormal);
  const sideBeta = splat((beta + (beta >> 1)) >> 3);
  const white = whiteOf(d);
  if (isFiltered(p))
    filterNormally(at - stride, -stride, delta, v128.and(secondLimit, i16x8.gt_s(sideBeta, pRun)), white);
  if (isFiltered(q))
    filterNormally(at, stride, i16x8.neg(delta), v128.and(secondLimit, i16x8.gt_s(sideBeta, qRun)), white);
  return true;
}

function deblockLuma(d: Decoder, at: usize, p: usize, q: usize, isLeftEdge: bool): void {
  const qp = meanQp(p, q);
  const tc = tcOf(d.bitDepth, qp, q);
  const beta = betaOf(d, qp, q);
  if (tc == 0 || beta == 0) return;
  const stride = d.lumaStride;
  if (d.isGeneral) {
    const across: isize = isLeftEdge ? 2 : stride;
    const along: isize = isLeftEdge ? stride : 2;
    filterLumaRun(d, at, across, along, beta, tc, isFiltered(p), isFiltered(q));
    filterLumaRun(d, at + 4 * along, across, along, beta, tc, isFiltered(p), isFiltered(q));
    return;
  }
  if (!isLeftEdge) {
    filterLuma(d, at, stride, beta, tc, p, q);
    return;
  }
  const scratch = bufferOf(d, SCRATCH);
  transpose8x8(at - 8, stride, scratch, 16);
  if (filterLuma(d, scratch + 4 * 16, 16, beta, tc, p, q)) transpose8x8(scratch, 16, at - 8, stride);
}

function chromaDelta(p1: v128, p0: v128, q0: v128, q1: v128, tcs: v128): v128 {
  return within(i16x8.shr_s(sum3(i16x8.shl(i16x8.sub(q0, p0), 2), i16x8.sub(p1, q1), splat(4)), 3), tcs);
}

function loadPairsOfRows(at: usize, stride: usize): v128 {
  return lowShorts(v128.load64_zero(at), v128.load64_zero(at + stride));
}

function storeFourPairs(at: usize, stride: usize, pairs: v128): void {
  v128.store32_lane(at, pairs, 0);
  v128.store32_lane(at + stride, pairs, 1);
  v128.store32_lane(at + 2 * stride, pairs, 2);
  v128.store32_lane(at + 3 * stride, pairs, 3);
}

/** Filters four lines of Cb at `blue`, and the same of Cr. */
function filterChroma(d: Decoder, blue: usize, tcs: v128, p: usize, q: usize, isLeftEdge: bool): void {
  const stride = d.chromaStride;
  const red = blue + d.red - d.blue;
  let p1: v128;
  let p0: v128;
  let q0: v128;
  let q1: v128;
  if (isLeftEdge) {
    const blueUpper = loadPairsOfRows(blue - 4, stride);
    const blueLower = loadPairsOfRows(blue - 4 + 2 * stride, stride);
    const redUpper = loadPairsOfRows(red - 4, stride);
    const redLower = loadPairsOfRows(red - 4 + 2 * stride, stride);
    p1 = lowHalves(lowWords(blueUpper, blueLower), lowWords(redUpper, redLower));
    p0 = highHalves(lowWords(blueUpper, blueLower), lowWords(redUpper, redLower));
    q0 = lowHalves(highWords(blueUpper, blueLower), highWords(redUpper, redLower));
    q1 = highHalves(highWords(blueUpper, blueLower), highWords(redUpper, redLower));
  } else {
    p1 = loadHalves(blue - 2 * stride, red - 2 * stride);
    p0 = loadHalves(blue - stride, red - stride);
    q0 = loadHalves(blue, red);
    q1 = loadHalves(blue + stride, red + stride);
  }
  const delta = chromaDelta(p1, p0, q0, q1, tcs);
  if (isFiltered(p)) p0 = clipSamples(i16x8.add(p0, delta), whiteOf(d));
  if (isFiltered(q)) q0 = clipSamples(i16x8.sub(q0, delta), whiteOf(d));
  if (isLeftEdge) {
    storeFourPairs(blue - 2, stride, lowShorts(p0, q0));
    storeFourPairs(red - 2, stride, highShorts(p0, q0));
  } else {
    storeHalves(blue - stride, red - stride, p0);
    storeHalves(blue, red, q0);
  }
}

function deblockChroma(d: Decoder, x: i32, y: i32, p: usize, q: usize, isLeftEdge: bool): void {
  const qp = meanQp(p, q);
  const blueTc = tcOf(d.chromaDepth, chromaQpOf(d, qp + d.pictureCbOffset), q);
  const redTc = tcOf(d.chromaDepth, chromaQpOf(d, qp + d.pictureCrOffset), q);
  if (blueTc + redTc == 0) return;
  const tcs = lowHalves(splat(blueTc), splat(redTc));
  let at = sampleAt(d, 1, x >> d.chromaShiftX, y >> d.chromaShiftY);
  const across: isize = isLeftEdge ? 2 : d.chromaStride;
  const along: isize = isLeftEdge ? d.chromaStride : 2;
  for (let runs = 2 >> (isLeftEdge ? d.chromaShiftY : d.chromaShiftX); runs > 0; runs--) {
    if (d.isGeneral) {
      filterChromaRun(d, at, across, along, blueTc, isFiltered(p), isFiltered(q));
      filterChromaRun(d, at + d.red - d.blue, across, along, redTc, isFiltered(p), isFiltered(q));
    } else filterChroma(d, at, tcs, p, q, isLeftEdge);
    at += 4 * along;
  }
}

function deblockEdges(d: Decoder, y: i32, isLeftEdge: bool): void {
  const toP = isLeftEdge ? RECORD_BYTES : d.blockStride;
  // Chroma is filtered on a grid of eight of its own samples.
  const offGrid = (8 << (isLeftEdge ? d.chromaShiftX : d.chromaShiftY)) - 1;
  const row = sampleAt(d, 0, 0, y);
  for (let x = 0, q = recordAt(d, 0, y); x < d.width; x += 8, q += RECORD_BYTES) {
    if (!(load<u8>(q, FLAGS) & (isLeftEdge ? FILTERS_LEFT : FILTERS_ABOVE))) continue;
    deblockLuma(d, row + 2 * x, q - toP, q, isLeftEdge);
    if (d.chromaFormat != 0 && !((isLeftEdge ? x : y) & offGrid)) deblockChroma(d, x, y, q - toP, q, isLeftEdge);
  }
}

/** Takes the eight rows from `y`. The edge above them needs only their own left edges, and those above, to be done first. */
export function deblockRows(d: Decoder, y: i32): void {
  deblockEdges(d, y, true);
  deblockEdges(d, y, false);
}
