// The arithmetic of deblocking (8.7.2.5) and of sample adaptive offsets (8.7.3) at any depth.
//
// In deblocking, `at` is the first sample after the edge, `across` leads further from the edge, and `along` to the next line.
import { clamp, Decoder, depthOf, hasDeepOutput } from '../shared/decoder';
import { BAND_OFFSETS, CLASS, EDGE_OFFSETS, KIND } from '../shared/sao-record';

const RUN_LINES = 4;

function tap(at: usize, step: isize, index: i32): i32 {
  return load<u16>(at + index * step);
}

function bendOf(at: usize, step: isize): i32 {
  return abs(tap(at, step, 0) - 2 * tap(at, step, 1) + tap(at, step, 2));
}

function isFlat(at: usize, across: isize, beta: i32, tc: i32): bool {
  const slopes = abs(tap(at, across, -4) - tap(at, across, -1)) + abs(tap(at, across, 3) - tap(at, across, 0));
  const bends = bendOf(at - across, -across) + bendOf(at, across);
  return (
    2 * bends < beta >> 2 && slopes < beta >> 3 && abs(tap(at, across, 0) - tap(at, across, -1)) < (5 * tc + 1) >> 1
  );
}

/** `other0` and `other1` are the nearest samples on the other side, as they were. */
function filterStrongly(at: usize, step: isize, other0: i32, other1: i32, limit: i32): void {
  const own0 = tap(at, step, 0);
  const own1 = tap(at, step, 1);
  const own2 = tap(at, step, 2);
  const inner = own1 + own0 + other0;
  store<u16>(at, clamp((own2 + 2 * inner + other1 + 4) >> 3, own0 - limit, own0 + limit));
  store<u16>(at + step, clamp((own2 + inner + 2) >> 2, own1 - limit, own1 + limit));
  store<u16>(at + 2 * step, clamp((2 * tap(at, step, 3) + 3 * own2 + inner + 4) >> 3, own2 - limit, own2 + limit));
}

function filterNormally(at: usize, step: isize, delta: i32, secondLimit: i32, white: i32): void {
  const own0 = tap(at, step, 0);
  const own1 = tap(at, step, 1);
  const second = (((tap(at, step, 2) + own0 + 1) >> 1) - own1 + delta) >> 1;
  store<u16>(at, clamp(own0 + delta, 0, white));
  store<u16>(at + step, clamp(own1 + clamp(second, -secondLimit, secondLimit), 0, white));
}

/** Filters four lines of luma. */
export function filterLumaRun(
  d: Decoder,
  at: usize,
  across: isize,
  along: isize,
  beta: i32,
  tc: i32,
  filtersP: bool,
  filtersQ: bool,
): void {
  const last = at + (RUN_LINES - 1) * along;
  const pBend = bendOf(at - across, -across) + bendOf(last - across, -across);
  const qBend = bendOf(at, across) + bendOf(last, across);
  if (pBend + qBend >= beta) return;
  const isStrong = isFlat(at, across, beta, tc) && isFlat(last, across, beta, tc);
  const sideBeta = (beta + (beta >> 1)) >> 3;
  const white = (1 << d.bitDepth) - 1;
  for (; at <= last; at += along) {
    const p1 = tap(at, across, -2);
    const p0 = tap(at, across, -1);
    const q0 = tap(at, across, 0);
    const q1 = tap(at, across, 1);
    const step = (9 * (q0 - p0) - 3 * (q1 - p1) + 8) >> 4;
    if (isStrong) {
      if (filtersP) filterStrongly(at - across, -across, q0, q1, 2 * tc);
      if (filtersQ) filterStrongly(at, across, p0, p1, 2 * tc);
    } else if (abs(step) < 10 * tc) {
      const delta = clamp(step, -tc, tc);
      if (filtersP) filterNormally(at - across, -across, delta, pBend < sideBeta ? tc >> 1 : 0, white);
      if (filtersQ) filterNormally(at, across, -delta, qBend < sideBeta ? tc >> 1 : 0, white);
    }
  }
}

/** Filters four lines of Cb or Cr. */
export function filterChromaRun(
  d: Decoder,
  at: usize,
  across: isize,
  along: isize,
  tc: i32,
  filtersP: bool,
  filtersQ: bool,
): void {
  const white = (1 << d.chromaDepth) - 1;
  for (let line = 0; line < RUN_LINES; line++, at += along) {
    const p0 = tap(at, across, -1);
    const q0 = tap(at, across, 0);
    const delta = clamp((4 * (q0 - p0) + tap(at, across, -2) - tap(at, across, 1) + 4) >> 3, -tc, tc);
    if (filtersP) store<u16>(at - across, clamp(p0 + delta, 0, white));
    if (filtersQ) store<u16>(at, clamp(q0 - delta, 0, white));
  }
}

function signOf(value: i32): i32 {
  return <i32>(value > 0) - <i32>(value < 0);
}

/** Writes a block to the output with the offsets of its record's `part`. `step` leads to a neighbour across the edge. */
export function offsetGeneralBlock(
  d: Decoder,
  component: i32,
  from: usize,
  fromStride: usize,
  to: usize,
  toStride: usize,
  width: i32,
  height: i32,
  part: usize,
  step: isize,
): void {
  const depth = depthOf(d, component);
  const white = (1 << depth) - 1;
  const shift = component == 0 ? d.lumaSaoShift : d.chromaSaoShift;
  const kind = <i32>load<u8>(part, KIND);
  const firstBand = <i32>load<u8>(part, CLASS);
  const isDeep = hasDeepOutput(d);
  for (; height > 0; height--, from += fromStride, to += toStride) {
    for (let x = 0, at = from; x < width; x++, at += 2) {
      let sample = <i32>load<u16>(at);
      if (kind == BAND_OFFSETS) {
        const band = ((sample >> (depth - 5)) - firstBand) & 31;
        if (band < 4) sample += (<i32>load<i8>(part + band)) << shift;
      } else if (kind == EDGE_OFFSETS) {
        const shape = 2 + signOf(sample - tap(at, step, -1)) + signOf(sample - tap(at, step, 1));
        sample += (<i32>load<i8>(part + shape)) << shift;
      }
      if (isDeep) store<u16>(to + 2 * x, clamp(sample, 0, white) << (16 - depth));
      else store<u8>(to + x, clamp(sample, 0, white));
    }
  }
}
