// Into and out of JPEG's sample planes. The encoder's are i16, holding (sample - 128) x 16; the decoder's are bytes.
import { highHalves, lowHalves, plus, rounded, times } from '../../../kernels/assembly/shared/vectors';

// These are JFIF's factors, which come from ITU-R BT.601.
const LUMA_FROM_RED: f32 = 0.299;
const LUMA_FROM_BLUE: f32 = 0.114;
const RED_FROM_CR: f32 = 1.402;
const BLUE_FROM_CB: f32 = 1.772;
const GREEN_FROM_CB: f32 = 0.344136;
const GREEN_FROM_CR: f32 = 0.714136;
// These are the levels 254.5 and 192, as the encoder's planes hold them.
const NEARLY_WHITE: i16 = 126 * 16 + 8;
const DARK_ENOUGH_TO_RING: i16 = 64 * 16;

/** Multiplies x by a factor from -1 to 1. */
function share(x: v128, factor: f32): v128 {
  return i16x8.q15mulr_sat_s(x, i16x8.splat(<i16>(factor * 32768 + 0.5)));
}

function toSixteenths(x: v128): v128 {
  return share(x, 0.125);
}

/** Converts 8-bit RGB to JFIF's YCbCr. */
export function rgbToPlanes(from: usize, pixels: usize, luma: usize, blue: usize, red: usize): void {
  // Each byte goes to the top of a 16-bit lane.
  const redGreen = i8x16(-1, 0, -1, 3, -1, 6, -1, 9, -1, 1, -1, 4, -1, 7, -1, 10);
  const onlyBlue = i8x16(-1, 2, -1, 5, -1, 8, -1, 11, -1, -1, -1, -1, -1, -1, -1, -1);
  for (let at: usize = 0; at < 2 * pixels; at += 16, from += 24) {
    const first = v128.load(from);
    const second = v128.load(from, 12);
    const firstPairs = i16x8.shr_u(i8x16.swizzle(first, redGreen), 1);
    const secondPairs = i16x8.shr_u(i8x16.swizzle(second, redGreen), 1);
    const r = lowHalves(firstPairs, secondPairs);
    const g = highHalves(firstPairs, secondPairs);
    const b = i16x8.shr_u(lowHalves(i8x16.swizzle(first, onlyBlue), i8x16.swizzle(second, onlyBlue)), 1);
    const y = i16x8.add(g, i16x8.add(share(i16x8.sub(r, g), LUMA_FROM_RED), share(i16x8.sub(b, g), LUMA_FROM_BLUE)));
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

/** Converts JFIF's YCbCr to 8-bit RGB. */
export function planesToRgb(luma: usize, blue: usize, red: usize, to: usize, pixels: usize): void {
  for (let at: usize = 0; at < pixels; at += 8, to += 24) {
    // In 64ths, with the half that rounds. The factors are a quarter of their true size, and the chroma four times its.
    const y = i16x8.add(i16x8.shl(v128.load8x8_u(luma + at), 6), i16x8.splat(32));
    const cb = i16x8.shl(i16x8.sub(v128.load8x8_u(blue + at), i16x8.splat(128)), 8);
    const cr = i16x8.shl(i16x8.sub(v128.load8x8_u(red + at), i16x8.splat(128)), 8);
    const r = i16x8.add(y, quarterTimes(cr, RED_FROM_CR));
    const g = i16x8.sub(y, i16x8.add(quarterTimes(cb, GREEN_FROM_CB), quarterTimes(cr, GREEN_FROM_CR)));
    const b = i16x8.shr_s(i16x8.add(y, quarterTimes(cb, BLUE_FROM_CB)), 6);
    const redGreen = i8x16.narrow_i16x8_u(i16x8.shr_s(r, 6), i16x8.shr_s(g, 6));
    const blues = i8x16.narrow_i16x8_u(b, b);
    v128.store(to, i8x16.shuffle(redGreen, blues, 0, 8, 16, 1, 9, 17, 2, 10, 18, 3, 11, 19, 4, 12, 20, 5));
    v128.store64_lane(to, i8x16.shuffle(redGreen, blues, 13, 21, 6, 14, 22, 7, 15, 23, 0, 0, 0, 0, 0, 0, 0, 0), 0, 16);
  }
}

function quarterTimes(x: v128, factor: f32): v128 {
  return i16x8.q15mulr_sat_s(x, i16x8.splat(<i16>(factor * 8192 + 0.5)));
}
