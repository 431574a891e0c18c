// Inverse DCTs that give 8, 4, 2 or 1 samples a side from as many of a block's lowest frequencies:
// s(x) = sum over u of C(u) / 2 x S(u) x cos((2x + 1) u pi / 2N), along each axis.
//
// A block is N x N i16 with coefficient (v, u) at index N u + v, and is left as zeros. `quantTable` is a float for each, in
// the same order: its quantisation step, times the constant factors that the transforms below leave out.
import {
  add,
  highHalves,
  highWords,
  loadShortsAsFloats,
  lowHalves,
  lowWords,
  mul,
  plus,
  ROUNDING_BIAS,
  ROUNDING_BIAS_BITS,
  storeTransposed,
  sub,
  times,
} from '../../../kernels/assembly/shared/vectors';

// COS_k and TAN_k are the cosine and the tangent of k pi / 16. In a name, TWICE covers all that follows it.
const TWICE_COS_2: f32 = 1.84775907;
const TWICE_COS_4: f32 = 1.41421356;
const TWICE_COS_2_PLUS_COS_6: f32 = 2.61312593;
const TWICE_COS_2_MINUS_COS_6: f32 = 1.0823922;
const TAN_2: f32 = 0.41421356;
const TAN_6: f32 = 2.41421356;
const LEVEL_SHIFT: f32 = 128;

const halfway = memory.data(256, 16);
const samples = memory.data(256, 16);

function takeFour(block: usize, quantTable: usize, index: usize): v128 {
  return mul(loadShortsAsFloats(block + 2 * index), v128.load(quantTable + 4 * index));
}

/** Rounds, and adds the 128 that the encoder took away. */
function toLevels(a: v128): v128 {
  return i32x4.sub(plus(a, ROUNDING_BIAS + LEVEL_SHIFT), i32x4.splat(ROUNDING_BIAS_BITS));
}

function toBytes(a: v128, b: v128, c: v128, d: v128): v128 {
  return i8x16.narrow_i16x8_u(
    i16x8.narrow_i32x4_s(toLevels(a), toLevels(b)),
    i16x8.narrow_i32x4_s(toLevels(c), toLevels(d)),
  );
}

function fetchRow(from: usize, quantTable: usize, row: usize, isFirstPass: bool): v128 {
  return isFirstPass ? takeFour(from, quantTable, 8 * row) : v128.load(from + 32 * row);
}

/** Arai, Agui and Nakajima's eight points, on four columns. The first pass writes its result turned over. */
function eightPoints(from: usize, quantTable: usize, to: usize, isFirstPass: bool): void {
  const x0 = fetchRow(from, quantTable, 0, isFirstPass);
  const x4 = fetchRow(from, quantTable, 4, isFirstPass);
  const x2 = fetchRow(from, quantTable, 2, isFirstPass);
  const x6 = fetchRow(from, quantTable, 6, isFirstPass);
  const evenTurn = sub(times(sub(x2, x6), TWICE_COS_4), add(x2, x6));
  const even0 = add(add(x0, x4), add(x2, x6));
  const even3 = sub(add(x0, x4), add(x2, x6));
  const even1 = add(sub(x0, x4), evenTurn);
  const even2 = sub(sub(x0, x4), evenTurn);

  const x1 = fetchRow(from, quantTable, 1, isFirstPass);
  const x7 = fetchRow(from, quantTable, 7, isFirstPass);
  const x3 = fetchRow(from, quantTable, 3, isFirstPass);
  const x5 = fetchRow(from, quantTable, 5, isFirstPass);
  const common = times(add(sub(x5, x3), sub(x1, x7)), TWICE_COS_2);
  const odd0 = add(add(x1, x7), add(x5, x3));
  const odd1 = sub(sub(common, times(sub(x5, x3), TWICE_COS_2_PLUS_COS_6)), odd0);
  const odd2 = sub(times(sub(add(x1, x7), add(x5, x3)), TWICE_COS_4), odd1);
  const odd3 = sub(sub(common, times(sub(x1, x7), TWICE_COS_2_MINUS_COS_6)), odd2);

  if (isFirstPass) {
    storeTransposed(to, 32, add(even0, odd0), add(even1, odd1), add(even2, odd2), add(even3, odd3));
    storeTransposed(to + 16, 32, sub(even3, odd3), sub(even2, odd2), sub(even1, odd1), sub(even0, odd0));
  } else {
    v128.store(to, toBytes(add(even0, odd0), add(even1, odd1), add(even2, odd2), add(even3, odd3)));
    v128.store(to, toBytes(sub(even3, odd3), sub(even2, odd2), sub(even1, odd1), sub(even0, odd0)), 16);
  }
}

function storeFourRows(to: usize, stride: usize, left: v128, right: v128): void {
  v128.store64_lane(to, lowWords(left, right), 0);
  v128.store64_lane(to + stride, lowWords(left, right), 1);
  v128.store64_lane(to + 2 * stride, highWords(left, right), 0);
  v128.store64_lane(to + 3 * stride, highWords(left, right), 1);
}

export function inverse8(
  block: usize,
  blockBytes: usize,
  blocks: usize,
  quantTable: usize,
  to: usize,
  stride: usize,
): void {
  for (const end = to + 8 * blocks; to < end; to += 8, block += blockBytes) {
    eightPoints(block, quantTable, halfway, true);
    eightPoints(block + 8, quantTable + 16, halfway + 128, true);
    eightPoints(halfway, 0, samples, false);
    eightPoints(halfway + 16, 0, samples + 32, false);
    storeFourRows(to, stride, v128.load(samples), v128.load(samples, 32));
    storeFourRows(to + 4 * stride, stride, v128.load(samples, 16), v128.load(samples, 48));
    for (let at: usize = 0; at < 128; at += 32) {
      v128.store(block + at, i32x4.splat(0));
      v128.store(block + at, i32x4.splat(0), 16);
    }
  }
}

/** The two odd parts of four points, whose inputs are scaled by sqrt(2) cos(u pi / 8). */
function outerOdd(x1: v128, x3: v128): v128 {
  return add(x1, x3);
}

function innerOdd(x1: v128, x3: v128): v128 {
  return sub(times(x1, TAN_2), times(x3, TAN_6));
}

export function inverse4(
  block: usize,
  blockBytes: usize,
  blocks: usize,
  quantTable: usize,
  to: usize,
  stride: usize,
): void {
  for (const end = to + 4 * blocks; to < end; to += 4, block += blockBytes) {
    const x0 = takeFour(block, quantTable, 0);
    const x1 = takeFour(block, quantTable, 4);
    const x2 = takeFour(block, quantTable, 8);
    const x3 = takeFour(block, quantTable, 12);
    v128.store(block, i32x4.splat(0));
    v128.store(block, i32x4.splat(0), 16);
    const a = add(add(x0, x2), outerOdd(x1, x3));
    const b = add(sub(x0, x2), innerOdd(x1, x3));
    const c = sub(sub(x0, x2), innerOdd(x1, x3));
    const d = sub(add(x0, x2), outerOdd(x1, x3));
    const y0 = lowHalves(lowWords(a, b), lowWords(c, d));
    const y1 = highHalves(lowWords(a, b), lowWords(c, d));
    const y2 = lowHalves(highWords(a, b), highWords(c, d));
    const y3 = highHalves(highWords(a, b), highWords(c, d));
    const rows = toBytes(
      add(add(y0, y2), outerOdd(y1, y3)),
      add(sub(y0, y2), innerOdd(y1, y3)),
      sub(sub(y0, y2), innerOdd(y1, y3)),
      sub(add(y0, y2), outerOdd(y1, y3)),
    );
    v128.store32_lane(to, rows, 0);
    v128.store32_lane(to + stride, rows, 1);
    v128.store32_lane(to + 2 * stride, rows, 2);
    v128.store32_lane(to + 3 * stride, rows, 3);
  }
}

export function inverse2(
  block: usize,
  blockBytes: usize,
  blocks: usize,
  quantTable: usize,
  to: usize,
  stride: usize,
): void {
  for (const end = to + 2 * blocks; to < end; to += 2, block += blockBytes) {
    const x = takeFour(block, quantTable, 0);
    store<u64>(block, 0);
    const across = add(f32x4.shuffle(x, x, 0, 0, 1, 1), mul(f32x4.shuffle(x, x, 2, 2, 3, 3), f32x4(1, -1, 1, -1)));
    const both = add(lowHalves(across, across), mul(highHalves(across, across), f32x4(1, 1, -1, -1)));
    const rows = toBytes(both, both, both, both);
    v128.store16_lane(to, rows, 0);
    v128.store16_lane(to + stride, rows, 1);
  }
}

export function inverse1(block: usize, blockBytes: usize, blocks: usize, quantTable: usize, to: usize): void {
  const step = v128.load32_splat(quantTable);
  for (const end = to + blocks; to < end; to++, block += blockBytes) {
    const level = mul(loadShortsAsFloats(block), step);
    v128.store8_lane(to, toBytes(level, level, level, level), 0);
  }
}
