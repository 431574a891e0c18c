// Between 8-bit RGB and planes of JFIF's YCbCr.
import { BLUE_FROM_CB, channelOf, GREEN_FROM_CB, GREEN_FROM_CR, lumaOf, RED_FROM_CR, share } from './shared/ycbcr';

function storeLuma(to: usize, luma: v128): void {
  const levels = share(luma, 1.0 / 128);
  v128.store64_lane(to, i8x16.narrow_i16x8_u(levels, levels), 0);
}

/** Converts two rows of an even number of pixels, and averages their chroma in squares of four. */
export function rgbToHalvedPlanes(
  upper: usize,
  lower: usize,
  pixels: usize,
  upperLuma: usize,
  lowerLuma: usize,
  blue: usize,
  red: usize,
): void {
  for (let at: usize = 0; at < pixels; at += 8, upper += 24, lower += 24) {
    const upperRed = channelOf(upper, 0);
    const upperBlue = channelOf(upper, 2);
    const upperY = lumaOf(upperRed, channelOf(upper, 1), upperBlue);
    const lowerRed = channelOf(lower, 0);
    const lowerBlue = channelOf(lower, 2);
    const lowerY = lumaOf(lowerRed, channelOf(lower, 1), lowerBlue);
    storeLuma(upperLuma + at, upperY);
    storeLuma(lowerLuma + at, lowerY);
    const y = i16x8.avgr_u(upperY, lowerY);
    const blues = share(i16x8.sub(i16x8.avgr_u(upperBlue, lowerBlue), y), 0.5 / BLUE_FROM_CB);
    const reds = share(i16x8.sub(i16x8.avgr_u(upperRed, lowerRed), y), 0.5 / RED_FROM_CR);
    const both = i16x8.narrow_i32x4_s(i32x4.extadd_pairwise_i16x8_s(blues), i32x4.extadd_pairwise_i16x8_s(reds));
    const levels = i16x8.add(share(both, 1.0 / 128), i16x8.splat(128));
    v128.store32_lane(blue + (at >> 1), i8x16.narrow_i16x8_u(levels, levels), 0);
    v128.store32_lane(red + (at >> 1), i8x16.narrow_i16x8_u(levels, levels), 1);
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
