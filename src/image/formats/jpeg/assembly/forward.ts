// The forward DCT and quantisation. A coded block is 64 i16 in zigzag order.
//
// The DCT is Arai, Agui and Nakajima's, in floats. It leaves coefficient (v, u) at index 8 u + v, too large by a factor
// that the quantiser's multipliers take out. A quantiser is three arrays of 64 floats in that order: multiplier, dead
// zone, and the dead zone's growth with a block's strength.
import {
  add,
  loadShortsAsFloats,
  mul,
  rounded,
  storeTransposed,
  sub,
  times,
} from '../../../kernels/assembly/shared/vectors';

// COS_k is cos(k pi / 16).
const COS_4: f32 = 0.70710678;
const COS_6: f32 = 0.38268343;
const COS_2_MINUS_COS_6: f32 = 0.5411961;
const COS_2_PLUS_COS_6: f32 = 1.306563;

// These are the offsets of a quantiser's second and third arrays.
const DEAD_ZONES: usize = 256;
const GROWTHS: usize = 512;
/** An AC coefficient of an 8-bit JPEG has at most ten bits (T.81, table F.2). */
const MAX_COEFFICIENT: i16 = 1023;
const END_OF_BLOCK: usize = 0;
const SIXTEEN_ZEROS: usize = 0xf0;

const halfway = memory.data(256, 16);
const spectrum = memory.data(256, 16);
const levels = memory.data(128, 16);

function fetch(at: usize, isFirstPass: bool): v128 {
  return isFirstPass ? loadShortsAsFloats(at) : v128.load(at);
}

/** Eight points down four columns. The first pass reads samples, and writes its result turned over. */
function transformColumns(from: usize, step: usize, to: usize, isFirstPass: bool): void {
  const x0 = fetch(from, isFirstPass);
  const x7 = fetch(from + 7 * step, isFirstPass);
  const x1 = fetch(from + step, isFirstPass);
  const x6 = fetch(from + 6 * step, isFirstPass);
  const x2 = fetch(from + 2 * step, isFirstPass);
  const x5 = fetch(from + 5 * step, isFirstPass);
  const x3 = fetch(from + 3 * step, isFirstPass);
  const x4 = fetch(from + 4 * step, isFirstPass);

  const outer = add(add(x0, x7), add(x3, x4));
  const inner = add(add(x1, x6), add(x2, x5));
  const outerGap = sub(add(x0, x7), add(x3, x4));
  const evenTurn = times(add(sub(add(x1, x6), add(x2, x5)), outerGap), COS_4);
  const y0 = add(outer, inner);
  const y4 = sub(outer, inner);
  const y2 = add(outerGap, evenTurn);
  const y6 = sub(outerGap, evenTurn);

  const near = add(sub(x3, x4), sub(x2, x5));
  const far = add(sub(x1, x6), sub(x0, x7));
  const middle = times(add(sub(x2, x5), sub(x1, x6)), COS_4);
  const common = times(sub(near, far), COS_6);
  const nearTurn = add(times(near, COS_2_MINUS_COS_6), common);
  const farTurn = add(times(far, COS_2_PLUS_COS_6), common);
  const upper = add(sub(x0, x7), middle);
  const lower = sub(sub(x0, x7), middle);
  const y1 = add(upper, farTurn);
  const y7 = sub(upper, farTurn);
  const y5 = add(lower, nearTurn);
  const y3 = sub(lower, nearTurn);

  if (isFirstPass) {
    storeTransposed(to, 32, y0, y1, y2, y3);
    storeTransposed(to + 16, 32, y4, y5, y6, y7);
  } else {
    v128.store(to, y0);
    v128.store(to, y1, 32);
    v128.store(to, y2, 64);
    v128.store(to, y3, 96);
    v128.store(to, y4, 128);
    v128.store(to, y5, 160);
    v128.store(to, y6, 192);
    v128.store(to, y7, 224);
  }
}

function transform(block: usize, stride: usize): void {
  transformColumns(block, stride, halfway, true);
  transformColumns(block + 8, stride, halfway + 128, true);
  transformColumns(halfway, 32, spectrum, false);
  transformColumns(halfway + 16, 32, spectrum + 16, false);
}

function quantiseFour(at: usize, quantiser: usize, strength: v128, hasDeadZones: bool): v128 {
  const value = mul(v128.load(spectrum + at), v128.load(quantiser + at));
  if (!hasDeadZones) return rounded(value);
  const deadZone = add(v128.load(quantiser + at, DEAD_ZONES), mul(v128.load(quantiser + at, GROWTHS), strength));
  return v128.and(rounded(value), f32x4.ge(f32x4.abs(value), deadZone));
}

function quantise(quantiser: usize, strength: v128, hasDeadZones: bool): void {
  for (let at: usize = 0; at < 256; at += 32) {
    const row = i16x8.narrow_i32x4_s(
      quantiseFour(at, quantiser, strength, hasDeadZones),
      quantiseFour(at + 16, quantiser, strength, hasDeadZones),
    );
    v128.store(
      levels + (at >> 1),
      i16x8.max_s(i16x8.min_s(row, i16x8.splat(MAX_COEFFICIENT)), i16x8.splat(-MAX_COEFFICIENT)),
    );
  }
}

function pair(first: usize, second: usize): u32 {
  return (<u32>load<u16>(levels + 2 * first)) | ((<u32>load<u16>(levels + 2 * second)) << 16);
}

function gather(to: usize, a: usize, b: usize, c: usize, d: usize, e: usize, f: usize, g: usize, h: usize): void {
  store<u32>(to, pair(a, b));
  store<u32>(to, pair(c, d), 4);
  store<u32>(to, pair(e, f), 8);
  store<u32>(to, pair(g, h), 12);
}

function storeZigzag(to: usize): void {
  gather(to, 0, 8, 1, 2, 9, 16, 24, 17);
  gather(to + 16, 10, 3, 4, 11, 18, 25, 32, 40);
  gather(to + 32, 33, 26, 19, 12, 5, 6, 13, 20);
  gather(to + 48, 27, 34, 41, 48, 56, 49, 42, 35);
  gather(to + 64, 28, 21, 14, 7, 15, 22, 29, 36);
  gather(to + 80, 43, 50, 57, 58, 51, 44, 37, 30);
  gather(to + 96, 23, 31, 38, 45, 52, 59, 60, 53);
  gather(to + 112, 46, 39, 47, 54, 61, 62, 55, 63);
}

/** A row of blocks. `strengths` holds a float for each, or is 0 for plain rounding. */
export function quantiseBlocks(
  plane: usize,
  stride: usize,
  blocks: usize,
  quantiser: usize,
  strengths: usize,
  strengthStep: usize,
  to: usize,
): void {
  for (let block: usize = 0; block < blocks; block++) {
    transform(plane + 16 * block, stride);
    if (strengths == 0) quantise(quantiser, f32x4.splat(0), false);
    else quantise(quantiser, v128.load32_splat(strengths + block * strengthStep), true);
    storeZigzag(to + 128 * block);
  }
}

// A path through a block's nonzero coefficients. Node 0 is the DC coefficient.
const NODE_BYTES: usize = 16;
const nodes = memory.data(64 * <i32>NODE_BYTES, 16);

@unmanaged
class Node {
  /** This is the cost of the best path that ends here, less what zeroing the whole block would cost. */
  cost!: f32;
  position!: u32;
  level!: i32;
  before!: usize;
}

function bitsFor(lengths: usize, run: u32, magnitude: i32): f32 {
  const size = 32 - clz(magnitude);
  return <f32>((run >> 4) * load<u8>(lengths + SIXTEEN_ZEROS) + load<u8>(lengths + ((run & 15) << 4) + size) + size);
}

/** Chooses the levels that make squared error, in quantisation steps, plus `lambda` x bits the least. */
function chooseLevels(block: usize, order: usize, quantiser: usize, lengths: usize, lambda: f32): void {
  let end = nodes + NODE_BYTES;
  let best = nodes;
  let bestCost = lambda * <f32>load<u8>(lengths + END_OF_BLOCK);
  for (let position: u32 = 1; position < 64; position++) {
    const nearest = <i32>load<i16>(block + 2 * position);
    if (nearest == 0) continue;
    store<i16>(block + 2 * position, 0);
    const at = 4 * <usize>load<u8>(order + position);
    const value = abs(load<f32>(spectrum + at) * load<f32>(quantiser + at));
    const node = changetype<Node>(end);
    node.cost = f32.MAX_VALUE;
    node.position = position;
    for (let magnitude = abs(nearest); magnitude >= max(1, abs(nearest) - 1); magnitude--) {
      const gain = <f32>magnitude * (<f32>magnitude - 2 * value);
      for (let from = nodes; from < end; from += NODE_BYTES) {
        const earlier = changetype<Node>(from);
        const cost = earlier.cost + gain + lambda * bitsFor(lengths, position - earlier.position - 1, magnitude);
        if (cost >= node.cost) continue;
        node.cost = cost;
        node.before = from;
        node.level = nearest < 0 ? -magnitude : magnitude;
      }
    }
    const closed = node.cost + (position < 63 ? lambda * <f32>load<u8>(lengths + END_OF_BLOCK) : 0);
    if (closed < bestCost) {
      bestCost = closed;
      best = end;
    }
    end += NODE_BYTES;
  }
  for (let node = changetype<Node>(best); changetype<usize>(node) != nodes; node = changetype<Node>(node.before)) {
    store<i16>(block + 2 * node.position, node.level);
  }
}

/**
 * The same by rate and distortion. `order` gives each zigzag position's index in the spectrum, `lengths` the bits of
 * each AC symbol's code, and a block's lambda is `lambda` + `lambdaGrowth` x its strength.
 */
export function quantiseBlocksByCost(
  plane: usize,
  stride: usize,
  blocks: usize,
  quantiser: usize,
  strengths: usize,
  strengthStep: usize,
  to: usize,
  order: usize,
  lengths: usize,
  lambda: f32,
  lambdaGrowth: f32,
): void {
  for (let block: usize = 0; block < blocks; block++) {
    const strength = load<f32>(strengths + block * strengthStep);
    transform(plane + 16 * block, stride);
    quantise(quantiser, f32x4.splat(strength), true);
    storeZigzag(to + 128 * block);
    chooseLevels(to + 128 * block, order, quantiser, lengths, lambda + lambdaGrowth * strength);
  }
}
