// Intra prediction (RFC 6386, section 12), on samples in eighths of a level.
import { add, all, choose, get, put, sub, VALUE } from './shared/lanes';
import { BLOCK, IS_AT_LEFT, IS_AT_TOP, Mode, PIXELS, ROW, SIXTEEN } from './shared/layout';

const BRIGHTEST = 255 * 8;
const MIDDLE = 128 * 8;

function wholeLevel(eighths: v128): v128 {
  return v128.and(eighths, all(~7));
}

function mean2(a: v128, b: v128): v128 {
  return wholeLevel(i16x8.avgr_u(add(a, all(7)), b));
}

function mean3(a: v128, b: v128, c: v128): v128 {
  return wholeLevel(i16x8.shr_u(add(add(add(a, c), add(b, b)), all(16)), 2));
}

function clamped(sample: v128): v128 {
  return i16x8.min_s(i16x8.max_s(sample, all(0)), all(BRIGHTEST));
}

function putRow(to: usize, y: usize, a: v128, b: v128, c: v128, d: v128): void {
  put(to, 4 * y, a);
  put(to, 4 * y + 1, b);
  put(to, 4 * y + 2, c);
  put(to, 4 * y + 3, d);
}

function putSums(to: usize, y: usize, term: v128, a: v128, b: v128, c: v128, d: v128): void {
  putRow(to, y, clamped(add(a, term)), clamped(add(b, term)), clamped(add(c, term)), clamped(add(d, term)));
}

function bottomPixel(block: usize, x: usize): v128 {
  return get(block + PIXELS, 12 + x);
}

function rightPixel(block: usize, y: usize): v128 {
  return get(block + PIXELS, 4 * y + 3);
}

/** Writes a luma block's prediction in each of the ten modes, one after the other. */
export function predictBlockModes(block: usize, aboveRight: usize, to: usize): void {
  const corner = bottomPixel(block - ROW - BLOCK, 3);
  const a0 = bottomPixel(block - ROW, 0);
  const a1 = bottomPixel(block - ROW, 1);
  const a2 = bottomPixel(block - ROW, 2);
  const a3 = bottomPixel(block - ROW, 3);
  const l0 = rightPixel(block - BLOCK, 0);
  const l1 = rightPixel(block - BLOCK, 1);
  const l2 = rightPixel(block - BLOCK, 2);
  const l3 = rightPixel(block - BLOCK, 3);

  const sum = add(add(add(a0, a1), add(a2, a3)), add(add(l0, l1), add(l2, l3)));
  const dc = wholeLevel(i16x8.shr_u(add(sum, all(32)), 3));
  for (let y: usize = 0; y < 4; y++) {
    putRow(to + SIXTEEN * Mode.dc, y, dc, dc, dc, dc);
    putSums(to + SIXTEEN * Mode.trueMotion, y, sub(rightPixel(block - BLOCK, y), corner), a0, a1, a2, a3);
  }

  // A name in s is the edge smoothed at that pixel, and one in h lies halfway from the pixel before to that one.
  const sc = mean3(l0, corner, a0);
  const sl0 = mean3(corner, l0, l1);
  const sl1 = mean3(l0, l1, l2);
  const sl2 = mean3(l1, l2, l3);
  const sl3 = mean3(l2, l3, l3);
  const horizontal = to + SIXTEEN * Mode.horizontal;
  putRow(horizontal, 0, sl0, sl0, sl0, sl0);
  putRow(horizontal, 1, sl1, sl1, sl1, sl1);
  putRow(horizontal, 2, sl2, sl2, sl2, sl2);
  putRow(horizontal, 3, sl3, sl3, sl3, sl3);

  const hl0 = mean2(corner, l0);
  const hl1 = mean2(l0, l1);
  const hl2 = mean2(l1, l2);
  const hl3 = mean2(l2, l3);
  const horizontalUp = to + SIXTEEN * Mode.horizontalUp;
  putRow(horizontalUp, 0, hl1, sl1, hl2, sl2);
  putRow(horizontalUp, 1, hl2, sl2, hl3, sl3);
  putRow(horizontalUp, 2, hl3, sl3, l3, l3);
  putRow(horizontalUp, 3, l3, l3, l3, l3);

  const sa0 = mean3(corner, a0, a1);
  const sa1 = mean3(a0, a1, a2);
  const horizontalDown = to + SIXTEEN * Mode.horizontalDown;
  putRow(horizontalDown, 0, hl0, sc, sa0, sa1);
  putRow(horizontalDown, 1, hl1, sl0, hl0, sc);
  putRow(horizontalDown, 2, hl2, sl1, hl1, sl0);
  putRow(horizontalDown, 3, hl3, sl2, hl2, sl1);

  const sa2 = mean3(a1, a2, a3);
  const downRight = to + SIXTEEN * Mode.downRight;
  putRow(downRight, 0, sc, sa0, sa1, sa2);
  putRow(downRight, 1, sl0, sc, sa0, sa1);
  putRow(downRight, 2, sl1, sl0, sc, sa0);
  putRow(downRight, 3, sl2, sl1, sl0, sc);

  const ha0 = mean2(corner, a0);
  const ha1 = mean2(a0, a1);
  const ha2 = mean2(a1, a2);
  const ha3 = mean2(a2, a3);
  const verticalRight = to + SIXTEEN * Mode.verticalRight;
  putRow(verticalRight, 0, ha0, ha1, ha2, ha3);
  putRow(verticalRight, 1, sc, sa0, sa1, sa2);
  putRow(verticalRight, 2, sl0, ha0, ha1, ha2);
  putRow(verticalRight, 3, sl1, sc, sa0, sa1);

  const a4 = bottomPixel(aboveRight, 0);
  const a5 = bottomPixel(aboveRight, 1);
  const a6 = bottomPixel(aboveRight, 2);
  const a7 = bottomPixel(aboveRight, 3);
  const sa3 = mean3(a2, a3, a4);
  const sa4 = mean3(a3, a4, a5);
  const sa5 = mean3(a4, a5, a6);
  const sa6 = mean3(a5, a6, a7);
  for (let y: usize = 0; y < 4; y++) putRow(to + SIXTEEN * Mode.vertical, y, sa0, sa1, sa2, sa3);

  const verticalLeft = to + SIXTEEN * Mode.verticalLeft;
  putRow(verticalLeft, 0, ha1, ha2, ha3, mean2(a3, a4));
  putRow(verticalLeft, 1, sa1, sa2, sa3, sa4);
  putRow(verticalLeft, 2, ha2, ha3, mean2(a3, a4), sa5);
  putRow(verticalLeft, 3, sa2, sa3, sa4, sa6);

  const downLeft = to + SIXTEEN * Mode.downLeft;
  putRow(downLeft, 0, sa1, sa2, sa3, sa4);
  putRow(downLeft, 1, sa2, sa3, sa4, sa5);
  putRow(downLeft, 2, sa3, sa4, sa5, sa6);
  putRow(downLeft, 3, sa4, sa5, sa6, mean3(a6, a7, a7));
}

/**
 * Every mode of a whole plane predicts a term for the column plus a term for the row. This writes sixteen places of the
 * first and then sixteen of the second. The plane's side is 2 ** `shift` blocks.
 */
export function preparePlanePrediction(grid: usize, plane: usize, shift: usize, mode: v128, terms: usize): void {
  const side: usize = 4 << shift;
  const isTrueMotion = i16x8.eq(mode, all(Mode.trueMotion));
  const usesAbove = v128.or(isTrueMotion, i16x8.eq(mode, all(Mode.vertical)));
  const usesLeft = v128.or(isTrueMotion, i16x8.eq(mode, all(Mode.horizontal)));
  let aboveSum = all(0);
  let leftSum = aboveSum;
  for (let at: usize = 0; at < side; at++) {
    const above = bottomPixel(plane - ROW + (at >> 2) * BLOCK, at & 3);
    const left = rightPixel(plane - BLOCK + (at >> 2) * ROW, at & 3);
    put(terms, at, v128.and(above, usesAbove));
    put(terms + SIXTEEN, at, v128.and(left, usesLeft));
    aboveSum = add(aboveSum, above);
    leftSum = add(leftSum, left);
  }
  // The mean leaves out an edge that lies outside the picture.
  const isAtTop = v128.load(grid + IS_AT_TOP);
  const isAtLeft = v128.load(grid + IS_AT_LEFT);
  const sum = add(choose(isAtTop, leftSum, aboveSum), choose(isAtLeft, aboveSum, leftSum));
  const mean = wholeLevel(i16x8.shr_u(add(sum, all(8 * <i32>side)), <i32>shift + 3));
  const dc = v128.and(choose(v128.and(isAtTop, isAtLeft), all(MIDDLE), mean), i16x8.eq(mode, all(Mode.dc)));
  const offset = sub(dc, v128.and(bottomPixel(plane - ROW - BLOCK, 3), isTrueMotion));
  for (let at: usize = 0; at < side; at++) put(terms, at, add(get(terms, at), offset));
}

/** Writes the prediction of block `index` of a plane, from its terms. */
export function predictFromTerms(terms: usize, index: usize, shift: usize, to: usize): void {
  const columns = terms + 4 * VALUE * (index & ((1 << shift) - 1));
  const rows = terms + SIXTEEN + 4 * VALUE * (index >> shift);
  const a = get(columns, 0);
  const b = get(columns, 1);
  const c = get(columns, 2);
  const d = get(columns, 3);
  for (let y: usize = 0; y < 4; y++) putSums(to, y, get(rows, y), a, b, c, d);
}
