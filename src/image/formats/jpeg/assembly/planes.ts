// Fills the JPEG encoder's sample planes, which are i16 that hold (sample - 128) x 16.
import { plus, rounded, times } from '../../../kernels/assembly/shared/vectors';
import { BLUE_FROM_CB, channelOf, lumaOf, RED_FROM_CR, share } from '../../../kernels/assembly/shared/ycbcr';

// These are the levels 254.5 and 192, as the encoder's planes hold them.
const NEARLY_WHITE: i16 = 126 * 16 + 8;
const DARK_ENOUGH_TO_RING: i16 = 64 * 16;

function toSixteenths(x: v128): v128 {
  return share(x, 0.125);
}

/** Converts 8-bit RGB to JFIF's YCbCr. */
export function rgbToPlanes(from: usize, pixels: usize, luma: usize, blue: usize, red: usize): void {
  for (let at: usize = 0; at < 2 * pixels; at += 16, from += 24) {
    const r = channelOf(from, 0);
    const b = channelOf(from, 2);
    const y = lumaOf(r, channelOf(from, 1), b);
    v128.store(luma + at, i16x8.sub(toSixteenths(y), i16x8.splat(128 * 16)));
    v128.store(blue + at, share(i16x8.sub(b, y), 0.125 / BLUE_FROM_CB));
    v128.store(red + at, share(i16x8.sub(r, y), 0.125 / RED_FROM_CR));
  }
}

export function bytesToPlane(from: usize, to: usize, count: usize): void {
  for (let i: usize = 0; i < count; i += 8)
    v128.store(to + 2 * i, i16x8.shl(i16x8.sub(v128.load8x8_u(from + i), i16x8.splat(128)), 4));
}

/** Converts values to samples, as value x scale + offset. */
export function floatsToPlane(from: usize, to: usize, count: usize, scale: f32, offset: f32): void {
  for (let i: usize = 0; i < count; i += 4) {
    const samples = rounded(plus(times(v128.load(from + 4 * i), 16 * scale), 16 * (offset - 128)));
    v128.store64_lane(to + 2 * i, i16x8.narrow_i32x4_s(samples, samples), 0);
  }
}

/** The mean of two rows, and with `halvesWidth` of each pair of columns too. `count` is of the output. */
export function subsampleRows(upper: usize, lower: usize, to: usize, count: usize, halvesWidth: bool): void {
  for (let at: usize = 0; at < 2 * count; at += 16) {
    if (!halvesWidth) {
      v128.store(to + at, share(i16x8.add(v128.load(upper + at), v128.load(lower + at)), 0.5));
      continue;
    }
    const left = i32x4.extadd_pairwise_i16x8_s(i16x8.add(v128.load(upper + 2 * at), v128.load(lower + 2 * at)));
    const right = i32x4.extadd_pairwise_i16x8_s(
      i16x8.add(v128.load(upper + 2 * at, 16), v128.load(lower + 2 * at, 16)),
    );
    v128.store(to + at, share(i16x8.narrow_i32x4_s(left, right), 0.25));
  }
}

/** Raises the white samples of blocks that also hold darker ones, so that a decoder clips the ringing around them. */
export function overshootWhite(plane: usize, stride: usize, blocks: usize, amount: i32): void {
  const nearlyWhite = i16x8.splat(NEARLY_WHITE);
  for (const end = plane + 16 * blocks; plane < end; plane += 16) {
    let darkest = nearlyWhite;
    for (let y: usize = 0; y < 8; y++) darkest = i16x8.min_s(darkest, v128.load(plane + y * stride));
    if (!v128.any_true(i16x8.lt_s(darkest, i16x8.splat(DARK_ENOUGH_TO_RING)))) continue;
    for (let y: usize = 0; y < 8; y++) {
      const row = v128.load(plane + y * stride);
      v128.store(
        plane + y * stride,
        i16x8.add(row, v128.and(i16x8.gt_s(row, nearlyWhite), i16x8.splat(<i16>(16 * amount)))),
      );
    }
  }
}
