// JFIF's YCbCr, whose factors come from ITU-R BT.601.
import { highHalves, lowHalves } from './vectors';

const LUMA_FROM_RED: f32 = 0.299;
const LUMA_FROM_BLUE: f32 = 0.114;
export const RED_FROM_CR: f32 = 1.402;
export const BLUE_FROM_CB: f32 = 1.772;
export const GREEN_FROM_CB: f32 = 0.344136;
export const GREEN_FROM_CR: f32 = 0.714136;

/** Multiplies x by a factor from -1 to 1. */
export function share(x: v128, factor: f32): v128 {
  return i16x8.q15mulr_sat_s(x, i16x8.splat(<i16>(factor * 32768 + 0.5)));
}

/** Gives one channel of the eight RGB pixels at `from`, in 128ths of a level. */
export function channelOf(from: usize, channel: i32): v128 {
  // Each byte goes to the top of a 16-bit lane.
  const redGreen = i8x16(-1, 0, -1, 3, -1, 6, -1, 9, -1, 1, -1, 4, -1, 7, -1, 10);
  const places = channel < 2 ? redGreen : i8x16(-1, 2, -1, 5, -1, 8, -1, 11, -1, -1, -1, -1, -1, -1, -1, -1);
  const first = i8x16.swizzle(v128.load(from), places);
  const second = i8x16.swizzle(v128.load(from, 12), places);
  return i16x8.shr_u(channel == 1 ? highHalves(first, second) : lowHalves(first, second), 1);
}

export function lumaOf(r: v128, g: v128, b: v128): v128 {
  return i16x8.add(g, i16x8.add(share(i16x8.sub(r, g), LUMA_FROM_RED), share(i16x8.sub(b, g), LUMA_FROM_BLUE)));
}
