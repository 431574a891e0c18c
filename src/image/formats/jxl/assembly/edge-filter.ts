// The main pass of the decoder's edge-preserving filter (ISO/IEC 18181-1, J.3), by which the encoder foresees its effect.
// A pixel is averaged with its four neighbours, each weighted by how alike the five pixels around the two are.
import { add, atLeastZero, mul, plus, sub, times } from '../../../kernels/assembly/shared/vectors';
import { GROUP_BLOCKS, PLANE_BYTES, ROW_BYTES } from './shared/layout';

/** These are the standard's weights of the channels. Our X is 14 times the standard's, and our B lacks Y. */
const X_WEIGHT: f32 = 40.0 / 14;
const Y_WEIGHT: f32 = 5;
const B_WEIGHT: f32 = 3.5;
/** At a block's border, pixels count as this much less different. */
const BORDER_SHARE: f32 = 2.0 / 3;

function differenceAt(at: usize, other: usize): v128 {
  const x = sub(v128.load(at), v128.load(other));
  const y = sub(v128.load(at, PLANE_BYTES), v128.load(other, PLANE_BYTES));
  const b = add(y, sub(v128.load(at, 2 * PLANE_BYTES), v128.load(other, 2 * PLANE_BYTES)));
  return add(times(f32x4.abs(x), X_WEIGHT), add(times(f32x4.abs(y), Y_WEIGHT), times(f32x4.abs(b), B_WEIGHT)));
}

/** Writes two planes: how each pixel differs from the next across, and from the next down. It reads a margin of four. */
export function findJxlEdges(picture: usize, edges: usize, width: usize, height: usize): void {
  picture -= 2 * ROW_BYTES + 16;
  edges -= 2 * ROW_BYTES + 16;
  for (let row: usize = 0; row < (height + 3) * ROW_BYTES; row += ROW_BYTES) {
    for (let at = row; at < row + 4 * width + 32; at += 16) {
      v128.store(edges + at, differenceAt(picture + at, picture + at + 4));
      v128.store(edges + at, differenceAt(picture + at, picture + at + ROW_BYTES), PLANE_BYTES);
    }
  }
}

function weightAt(edges: usize, falls: v128): v128 {
  const across = add(v128.load(edges), add(v128.load(edges - 4), v128.load(edges + 4)));
  const sum = add(across, add(v128.load(edges - ROW_BYTES), v128.load(edges + ROW_BYTES)));
  return atLeastZero(sub(f32x4.splat(1), mul(sum, falls)));
}

/** `falls` has a float for each block, which is how quickly a weight falls with the difference. */
export function filterJxlEdges(
  picture: usize,
  edges: usize,
  falls: usize,
  to: usize,
  width: usize,
  height: usize,
): void {
  for (let y: usize = 0; y < height; y++) {
    for (let x: usize = 0; x < width; x += 4) {
      const at = y * ROW_BYTES + 4 * x;
      const sides = x & 4 ? f32x4(1, 1, 1, BORDER_SHARE) : f32x4(BORDER_SHARE, 1, 1, 1);
      const shares = ((y + 1) & 7) < 2 ? f32x4.splat(BORDER_SHARE) : sides;
      const fall = mul(v128.load32_splat(falls + 4 * (GROUP_BLOCKS * (y >> 3) + (x >> 3))), shares);
      const left = weightAt(edges + at - 4, fall);
      const right = weightAt(edges + at, fall);
      const up = weightAt(edges + at + PLANE_BYTES - ROW_BYTES, fall);
      const down = weightAt(edges + at + PLANE_BYTES, fall);
      const total = plus(add(add(left, right), add(up, down)), 1);
      for (let plane = at; plane < 3 * PLANE_BYTES; plane += PLANE_BYTES) {
        const from = picture + plane;
        const across = add(mul(v128.load(from - 4), left), mul(v128.load(from + 4), right));
        const along = add(mul(v128.load(from - ROW_BYTES), up), mul(v128.load(from + ROW_BYTES), down));
        v128.store(to + plane, f32x4.div(add(v128.load(from), add(across, along)), total));
      }
    }
  }
}
