// From planes of XYB to the tokens of JPEG XL's 8x8 blocks. A spectrum is 64 floats, with the horizontal frequency as
// the slower index. A block has three, for Y, X and B in that order, and so do the tables that are laid out like it.
// A packed spectrum is a u64 with a bit for each coefficient that is not zero, and then those coefficients as i16.
import {
  add,
  mul,
  plus,
  rounded,
  storeTransposed,
  sub,
  sumOfLanes,
  times,
} from '../../../kernels/assembly/shared/vectors';
import { TOKEN_VALUE_BITS } from './tokens';

const SPECTRUM_BYTES: usize = 256;
const BLOCK_BYTES: usize = 3 * SPECTRUM_BYTES;
const ROW_BYTES: usize = 32;
/** These are the cosines of 1 to 7 sixteenths of pi, times the square root of 2 over 8, which makes the first term the mean. */
const C1: f32 = 0.17337998;
const C2: f32 = 0.16332037;
const C3: f32 = 0.14698445;
const C4: f32 = 0.125;
const C5: f32 = 0.09821187;
const C6: f32 = 0.06764951;
const C7: f32 = 0.03448742;
/** A decoder takes a level of 1 in Y to be this, and moves a larger one toward zero by LEVEL_BIAS over the level. */
const FIRST_LEVEL: f32 = 0.9299455;
const LEVEL_BIAS: f32 = 0.145;
const MAX_LEVEL: f32 = 32767;
/** A neighbour that is larger than this says no more about how cheap a coefficient will be. */
const MAX_SUPPORT: f32 = 2;
/** There are this many contexts for a count of coefficients, and this many for the coefficients, in each channel. */
const COUNT_CONTEXTS: u32 = 37;
const LEVEL_CONTEXTS: u32 = 458;
const FIRST_PREDICTED_COUNT: u32 = 32;
const GROUP_BLOCKS: usize = 32;

const halfway = memory.data(<i32>SPECTRUM_BYTES, 16);
const scaled = memory.data(<i32>SPECTRUM_BYTES, 16);
/** This has a row of zeros before it and after it. */
const support = memory.data(<i32>(SPECTRUM_BYTES + 2 * ROW_BYTES), 16) + ROW_BYTES;
const decodedY = memory.data(<i32>SPECTRUM_BYTES, 16);
const levels = memory.data(128, 16);

/** Transforms four columns. They are written as four rows if `transposes`, and otherwise as columns. */
function transformColumns(from: usize, stride: usize, to: usize, transposes: bool): void {
  const r0 = v128.load(from);
  const r1 = v128.load(from + stride);
  const r2 = v128.load(from + 2 * stride);
  const r3 = v128.load(from + 3 * stride);
  const r4 = v128.load(from + 4 * stride);
  const r5 = v128.load(from + 5 * stride);
  const r6 = v128.load(from + 6 * stride);
  const r7 = v128.load(from + 7 * stride);
  const outer = add(add(r0, r7), add(r3, r4));
  const inner = add(add(r1, r6), add(r2, r5));
  const e0 = sub(add(r0, r7), add(r3, r4));
  const e1 = sub(add(r1, r6), add(r2, r5));
  const d0 = sub(r0, r7);
  const d1 = sub(r1, r6);
  const d2 = sub(r2, r5);
  const d3 = sub(r3, r4);
  const f0 = times(add(outer, inner), C4);
  const f1 = add(add(times(d0, C1), times(d1, C3)), add(times(d2, C5), times(d3, C7)));
  const f2 = add(times(e0, C2), times(e1, C6));
  const f3 = sub(sub(times(d0, C3), times(d1, C7)), add(times(d2, C1), times(d3, C5)));
  const f4 = times(sub(outer, inner), C4);
  const f5 = add(sub(times(d0, C5), times(d1, C1)), add(times(d2, C7), times(d3, C3)));
  const f6 = sub(times(e0, C6), times(e1, C2));
  const f7 = add(sub(times(d0, C7), times(d1, C5)), sub(times(d2, C3), times(d3, C1)));
  if (transposes) {
    storeTransposed(to, ROW_BYTES, f0, f1, f2, f3);
    storeTransposed(to + 16, ROW_BYTES, f4, f5, f6, f7);
    return;
  }
  v128.store(to, f0);
  v128.store(to, f1, ROW_BYTES);
  v128.store(to, f2, 2 * ROW_BYTES);
  v128.store(to, f3, 3 * ROW_BYTES);
  v128.store(to, f4, 4 * ROW_BYTES);
  v128.store(to, f5, 5 * ROW_BYTES);
  v128.store(to, f6, 6 * ROW_BYTES);
  v128.store(to, f7, 7 * ROW_BYTES);
}

/** Transforms one channel of a row of blocks. Each block's mean goes to `means`, and its place in the spectrum is zeroed. */
export function transformJxlBlocks(plane: usize, stride: usize, blocks: usize, to: usize, means: usize): void {
  for (const end = means + 4 * blocks; means < end; means += 4, plane += ROW_BYTES, to += BLOCK_BYTES) {
    for (let half: usize = 0; half < 2; half++)
      transformColumns(plane + 16 * half, stride, halfway + 4 * ROW_BYTES * half, true);
    for (let half: usize = 0; half < 2; half++) transformColumns(halfway + 16 * half, ROW_BYTES, to + 16 * half, false);
    store<f32>(means, load<f32>(to));
    store<f32>(to, 0);
  }
}

/** Writes, for each cell of 4x4 pixels along a row, the mean step to the next pixel across and down within it. */
export function measureJxlCells(plane: usize, stride: usize, cells: usize, to: usize): void {
  for (const end = to + 4 * cells; to < end; to += 4, plane += 16) {
    let sum = f32x4.splat(0);
    let above = v128.load(plane);
    for (let y: usize = 0; y < 4; y++) {
      const row = v128.load(plane + y * stride);
      sum = add(sum, add(f32x4.abs(sub(row, above)), f32x4.abs(sub(row, f32x4.shuffle(row, row, 0, 0, 1, 2)))));
      above = row;
    }
    store<f32>(to, sumOfLanes(sum) / 24);
  }
}

/** Adds, for X and for B, the weighted sums of Y times Y and of Y times that channel, as four floats at `sums`. */
export function sumChromaOnLuma(spectra: usize, blocks: usize, weights: usize, sums: usize): void {
  for (let channel: usize = SPECTRUM_BYTES; channel < BLOCK_BYTES; channel += SPECTRUM_BYTES, sums += 8) {
    let squares = f32x4.splat(0);
    let products = squares;
    for (let block = spectra; block < spectra + blocks * BLOCK_BYTES; block += BLOCK_BYTES) {
      for (let at: usize = 0; at < SPECTRUM_BYTES; at += 16) {
        const weight = v128.load(weights + channel + at);
        const luma = mul(v128.load(block + at), weight);
        squares = add(squares, mul(luma, luma));
        products = add(products, mul(luma, mul(v128.load(block + channel + at), weight)));
      }
    }
    store<f32>(sums, load<f32>(sums) + sumOfLanes(squares));
    store<f32>(sums, load<f32>(sums, 4) + sumOfLanes(products), 4);
  }
}

/**
 * Writes the spectrum in quantisation steps, less what the decoder will add from Y. It gives a bit for each row in which
 * something reaches `least`, since most rows have nothing to quantise.
 */
function scaleSpectrum(spectrum: usize, weights: usize, scale: f32, lumaShare: f32, least: f32): u32 {
  let rows: u32 = 0;
  for (let at: usize = 0; at < SPECTRUM_BYTES; at += 16) {
    const residual = sub(v128.load(spectrum + at), times(v128.load(decodedY + at), lumaShare));
    const value = mul(residual, times(v128.load(weights + at), scale));
    const size = f32x4.abs(value);
    v128.store(scaled + at, value);
    v128.store(support + at, f32x4.pmin(size, f32x4.splat(MAX_SUPPORT)));
    rows |= (<u32>v128.any_true(f32x4.ge(size, f32x4.splat(least)))) << (<u32>at / <u32>ROW_BYTES);
  }
  return rows;
}

/** A coefficient costs more bits the smaller its neighbours are, so its dead zone is wider by up to `isolation`. */
function levelsAt(at: usize, deadZones: usize, isolation: f32, rounding: f32): v128 {
  const value = v128.load(scaled + at);
  const size = f32x4.pmin(f32x4.abs(value), f32x4.splat(MAX_LEVEL));
  const across = add(v128.load(support + at - ROW_BYTES), v128.load(support + at + ROW_BYTES));
  const around = add(across, add(v128.load(support + at - 4), v128.load(support + at + 4)));
  const zone = add(v128.load(deadZones + at), f32x4.div(f32x4.splat(isolation), plus(mul(around, around), 1)));
  const level = f32x4.pmax(f32x4.splat(1), f32x4.nearest(plus(size, -rounding)));
  return v128.and(v128.or(level, v128.and(value, i32x4.splat(1 << 31))), f32x4.ge(size, zone));
}

function decodedOf(level: v128): v128 {
  const moved = sub(level, f32x4.div(f32x4.splat(LEVEL_BIAS), level));
  return v128.bitselect(times(level, FIRST_LEVEL), moved, f32x4.le(f32x4.abs(level), f32x4.splat(1)));
}

/**
 * Quantises a row of blocks, and gives the end of their packed spectra. `factors` has an i32 for each block, and
 * `lumaShares` two floats for every eight. `tables` has the weights, the dead zones, and each channel's isolation.
 * `uses` counts the levels at each place.
 */
export function quantiseJxlBlocks(
  spectra: usize,
  blocks: usize,
  factors: usize,
  frameScale: f32,
  lumaShares: usize,
  tables: usize,
  rounding: f32,
  uses: usize,
  to: usize,
): usize {
  for (let block: usize = 0; block < blocks; block++, spectra += BLOCK_BYTES) {
    const scale = frameScale * <f32>load<i32>(factors + 4 * block);
    for (let at: usize = 0; at < SPECTRUM_BYTES; at += 16) v128.store(decodedY + at, f32x4.splat(0));
    for (let channel: usize = 0; channel < 3; channel++) {
      const offset = channel * SPECTRUM_BYTES;
      const share = channel == 0 ? <f32>0 : load<f32>(lumaShares + 8 * (block >> 3) + 4 * (channel - 1));
      const isolation = load<f32>(tables + 2 * BLOCK_BYTES + 4 * channel);
      // A channel's first dead zone is its narrowest.
      let rows = scaleSpectrum(
        spectra + offset,
        tables + offset,
        scale,
        share,
        load<f32>(tables + BLOCK_BYTES + offset),
      );
      let mask: u64 = 0;
      for (; rows != 0; rows &= rows - 1) {
        const at = ROW_BYTES * <usize>ctz(rows);
        const first = levelsAt(at, tables + BLOCK_BYTES + offset, isolation, rounding);
        const second = levelsAt(at + 16, tables + BLOCK_BYTES + offset, isolation, rounding);
        const row = i16x8.narrow_i32x4_s(rounded(first), rounded(second));
        v128.store(levels + at / 2, row);
        mask |= (<u64>i16x8.bitmask(i16x8.ne(row, i16x8.splat(0)))) << (<u64>at / 4);
        if (channel > 0) continue;
        v128.store(decodedY + at, f32x4.div(decodedOf(first), times(v128.load(tables + at), scale)));
        v128.store(decodedY + at, f32x4.div(decodedOf(second), times(v128.load(tables + at, 16), scale)), 16);
      }
      store<u64>(to, mask);
      for (to += 8; mask != 0; mask &= mask - 1, to += 2) {
        const place = <usize>ctz(mask);
        store<u16>(to, load<u16>(levels + 2 * place));
        store<u32>(uses + offset + 4 * place, load<u32>(uses + offset + 4 * place) + 1);
      }
    }
  }
  return to;
}

function countContext(counts: usize, x: usize, y: usize): u32 {
  const above = <u32>load<u8>(counts + x);
  const left = <u32>load<u8>(counts + x - 1);
  const predicted = y == 0 ? (x == 0 ? FIRST_PREDICTED_COUNT : left) : x == 0 ? above : (above + left + 1) >> 1;
  return predicted < 8 ? predicted : 4 + (predicted >> 1);
}

/**
 * Lists the tokens of a group for one pass, which has the bits of each level from `shift` up that `passMask` keeps.
 * `ranks` gives each place's position in its channel's order. `contexts` has the part of a context for each number of
 * levels that are left, and then for each position, as u16. `counts` is scratch for a row of each channel.
 */
export function tokeniseJxlGroup(
  packed: usize,
  columns: usize,
  rows: usize,
  ranks: usize,
  contexts: usize,
  shift: u32,
  passMask: u32,
  counts: usize,
  to: usize,
): usize {
  for (let block: usize = 0; block < rows * columns; block++) {
    const x = block % columns;
    for (let channel: usize = 0; channel < 3; channel++) {
      for (let at: usize = 0; at < 128; at += 16) v128.store(levels + at, i16x8.splat(0));
      let left: u32 = 0;
      let mask = load<u64>(packed);
      for (packed += 8; mask != 0; mask &= mask - 1, packed += 2) {
        const level = <i32>load<i16>(packed);
        const size = ((<u32>abs(level)) >> shift) & passMask;
        const rank = <usize>load<u8>(ranks + 64 * channel + <usize>ctz(mask));
        store<u16>(levels + 2 * rank, 2 * size - ((<u32>(level < 0)) & (<u32>(size > 0))));
        left += <u32>(size > 0);
      }
      const row = counts + GROUP_BLOCKS * channel;
      store<u32>(to, ((3 * countContext(row, x, block / columns) + <u32>channel) << TOKEN_VALUE_BITS) | left);
      to += 4;
      store<u8>(row + x, left);
      const base = 3 * COUNT_CONTEXTS + LEVEL_CONTEXTS * <u32>channel;
      for (let at: usize = 2, wasLevel = <u32>(left <= 4); left > 0; at += 2, to += 4) {
        const value = <u32>load<u16>(levels + at);
        const context = base + 2 * (<u32>load<u16>(contexts + 2 * left) + load<u16>(contexts + at, 128)) + wasLevel;
        store<u32>(to, (context << TOKEN_VALUE_BITS) | value);
        wasLevel = <u32>(value != 0);
        left -= wasLevel;
      }
    }
  }
  return to;
}
