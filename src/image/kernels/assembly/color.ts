// Colour arithmetic on float rows, in place. Alpha is left alone.
//
// A curve is CURVE_STEPS + 2 floats: entry i is f((i / CURVE_STEPS)^2). Indexing by the square root spends entries in
// the shadows, where transfer functions bend most.
import { INTEGER_BIAS } from './shared/vectors';

export const CURVE_STEPS: i32 = 2048;
const CURVE_BYTES: usize = 4 * (CURVE_STEPS + 2);
// These are the luminance coefficients of ITU-R BT.2020.
const RED_LUMINANCE: f32 = 0.2627;
const GREEN_LUMINANCE: f32 = 0.678;
const BLUE_LUMINANCE: f32 = 0.0593;

function lookUp(curve: usize, value: f32): f32 {
  const position = sqrt<f32>(value > 0 ? (value < 1 ? value : 1) : 0) * <f32>CURVE_STEPS;
  const index = <i32>position;
  const low = load<f32>(curve + 4 * index);
  return low + (load<f32>(curve + 4 * index, 4) - low) * (position - <f32>index);
}

function storeRgb(at: usize, pixel: v128): void {
  v128.store64_lane(at, pixel, 0);
  v128.store32_lane(at, pixel, 2, 8);
}

/** `curves` holds three, for red (or grey), green and blue. */
export function applyCurves(row: usize, pixels: usize, channels: usize, curves: usize): void {
  const end = row + 4 * pixels * channels;
  if (channels < 3) {
    for (let at = row; at < end; at += 4 * channels) store<f32>(at, lookUp(curves, load<f32>(at)));
    return;
  }
  const starts = i32x4.add(i32x4.splat(<i32>curves), i32x4(0, <i32>CURVE_BYTES, 2 * <i32>CURVE_BYTES, 0));
  for (let at = row; at < end; at += 4 * channels) {
    const value = f32x4.pmin(f32x4.splat(1), f32x4.pmax(f32x4.splat(0), v128.load(at)));
    const position = f32x4.mul(f32x4.sqrt(value), f32x4.splat(<f32>CURVE_STEPS));
    const whole = f32x4.floor(position);
    const index = v128.and(f32x4.add(whole, f32x4.splat(INTEGER_BIAS)), i32x4.splat(0xffff));
    const entries = i32x4.add(starts, i32x4.shl(index, 2));
    const redGreen = v128.load64_lane(
      i32x4.extract_lane(entries, 1),
      v128.load64_zero(i32x4.extract_lane(entries, 0)),
      1,
    );
    const blue = v128.load64_zero(i32x4.extract_lane(entries, 2));
    const low = f32x4.shuffle(redGreen, blue, 0, 2, 4, 6);
    const high = f32x4.shuffle(redGreen, blue, 1, 3, 5, 7);
    storeRgb(at, f32x4.add(low, f32x4.mul(f32x4.sub(high, low), f32x4.sub(position, whole))));
  }
}

/** `matrix` is three columns of four floats. */
export function applyMatrix(row: usize, pixels: usize, channels: usize, matrix: usize): void {
  const red = v128.load(matrix);
  const green = v128.load(matrix, 16);
  const blue = v128.load(matrix, 32);
  for (let at = row, end = row + 4 * pixels * channels; at < end; at += 4 * channels) {
    const redGreen = f32x4.add(f32x4.mul(red, v128.load32_splat(at)), f32x4.mul(green, v128.load32_splat(at, 4)));
    storeRgb(at, f32x4.add(redGreen, f32x4.mul(blue, v128.load32_splat(at, 8))));
  }
}

/** Scales each pixel by curve(its BT.2020 luminance) or by curve(its largest channel); either way its hue stays. */
export function applyGain(row: usize, pixels: usize, channels: usize, curve: usize, byLuminance: bool): void {
  for (let at = row, end = row + 4 * pixels * channels; at < end; at += 4 * channels) {
    const red = load<f32>(at);
    if (channels < 3) {
      store<f32>(at, red * lookUp(curve, red));
      continue;
    }
    const green = load<f32>(at, 4);
    const blue = load<f32>(at, 8);
    const level: f32 = byLuminance
      ? RED_LUMINANCE * red + GREEN_LUMINANCE * green + BLUE_LUMINANCE * blue
      : max(red, max(green, blue));
    storeRgb(at, f32x4.mul(v128.load(at), f32x4.splat(lookUp(curve, level))));
  }
}

/** Linear light is held to 14 bits, at which the darkest steps of sRGB are still five levels apart. */
export const LIGHT_LEVELS: i32 = 16384;
/** One channel's shares are a vector for each of its 256 levels. */
const SHARES_BYTES: usize = 16 * 256;

/**
 * A matrix profile on 8-bit RGB. `shares` holds, for each of 256 levels of each channel, four i32: what it adds to the
 * output's red, green and blue, in 256ths of a light level. `encoding` holds a byte for each light level.
 */
export function convertRgbBytes(from: usize, to: usize, pixels: usize, shares: usize, encoding: usize): void {
  for (const end = from + 3 * pixels; from < end; from += 3, to += 3) {
    const redGreen = i32x4.add(
      v128.load(shares + 16 * load<u8>(from)),
      v128.load(shares + 16 * load<u8>(from, 1), SHARES_BYTES),
    );
    const light = i32x4.shr_s(i32x4.add(redGreen, v128.load(shares + 16 * load<u8>(from, 2), 2 * SHARES_BYTES)), 8);
    const levels = i64x2.extract_lane(
      i16x8.min_u(i16x8.narrow_i32x4_u(light, light), i16x8.splat(<i16>LIGHT_LEVELS)),
      0,
    );
    store<u8>(to, load<u8>(encoding + ((<u32>levels) & 0xffff)));
    store<u8>(to, load<u8>(encoding + ((<u32>levels) >> 16)), 1);
    store<u8>(to, load<u8>(encoding + ((<u32>(levels >> 32)) & 0xffff)), 2);
  }
}

/** Scales and shifts each colour by its byte of `map`. For each channel, `effects` holds 256 pairs of a factor and a term. */
export function applyGainMap(
  row: usize,
  pixels: usize,
  channels: usize,
  map: usize,
  mapChannels: usize,
  effects: usize,
): void {
  for (const end = row + 4 * pixels * channels; row < end; row += 4 * channels, map += mapChannels) {
    for (let channel: usize = 0; channel < (channels < 3 ? 1 : 3); channel++) {
      const effect = effects + 8 * (256 * channel + load<u8>(map + min(channel, mapChannels - 1)));
      store<f32>(row + 4 * channel, load<f32>(row + 4 * channel) * load<f32>(effect) + load<f32>(effect, 4));
    }
  }
}
