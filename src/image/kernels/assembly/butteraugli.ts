// The arithmetic of butteraugli, on planes of floats. A kernel that takes `bytes` treats a plane as one long row, margins
// and all, and `bytes` is a multiple of 64. The planes of a group lie `planeBytes` apart.
import { add, atLeastZero, mul, plus, square, sub, times } from './shared/vectors';

/** White is taken to be this many candelas a square metre. */
const WHITE_NITS: f32 = 80;
/** The long and medium cones, and the short one, respond this much in the dark. */
const DARK_RESPONSE: f32 = 1.7557483643287353;
const SHORT_DARK_RESPONSE: f32 = 12.226454707163354;
/** A cone's output is GAMMA_SCALE ln(light + GAMMA_BIAS) + GAMMA_OFFSET. */
const GAMMA_SCALE: f32 = 19.245013259874995;
const GAMMA_BIAS: f32 = 9.9710635769299145;
const GAMMA_OFFSET: f32 = -23.16046239805755;
/** These are the bits of the square root of a half, where a logarithm's mantissa is made to start. */
const ROOT_HALF_BITS: i32 = 0x3f3504f3;
const LN_2: f32 = 0.6931471805599453;
/** Past its knee, a band grows at this rate. */
const KNEE_SLOPE: f32 = 0.724216145665;
/** Where luminance has detail, detail in red and green counts for as little as this. */
const SUPPRESSED_SHARE: f32 = 0.653020556257;
const SUPPRESSION_KNEE: f32 = 46;
const ACTIVITY_SCALE: f32 = 6.19424080439;
const ACTIVITY_BIAS: f32 = 12.61050594197 * ACTIVITY_SCALE;
/** This puts the least difference that people notice near 1. */
const GLOBAL_SCALE: f32 = 1.0 / (17.8 * 0.79079917404);
/** Erosion looks at the eight neighbours that are this many pixels away. */
const EROSION_REACH: isize = 3;

function constant(value: f32): v128 {
  return f32x4.splat(value);
}

function clamped(value: v128, bound: f32): v128 {
  return f32x4.pmin(f32x4.pmax(value, constant(-bound)), constant(bound));
}

/** ln m = 2 (s + s^3 / 3 + s^5 / 5 + ...), with s = (m - 1) / (m + 1). */
function logarithm(value: v128): v128 {
  const exponent = i32x4.shr_s(i32x4.sub(value, i32x4.splat(ROOT_HALF_BITS)), 23);
  const mantissa = i32x4.sub(value, i32x4.shl(exponent, 23));
  const s = f32x4.div(plus(mantissa, -1), plus(mantissa, 1));
  const s2 = square(s);
  const series = plus(mul(s2, plus(mul(s2, plus(times(s2, 2.0 / 7), 2.0 / 5)), 2.0 / 3)), 2);
  return add(times(f32x4.convert_i32x4_s(exponent), LN_2), mul(s, series));
}

/** Writes the sum of `taps` weighted rows, which start at `from` and lie `step` apart. */
export function convolveRow(from: usize, step: usize, weights: usize, taps: usize, to: usize, bytes: usize): void {
  for (const end = to + bytes; to < end; to += 64, from += 64) {
    let a = constant(0);
    let b = a;
    let c = a;
    let d = a;
    for (let tap: usize = 0, at = from; tap < taps; tap++, at += step) {
      const weight = v128.load32_splat(weights + 4 * tap);
      a = add(a, mul(weight, v128.load(at)));
      b = add(b, mul(weight, v128.load(at, 16)));
      c = add(c, mul(weight, v128.load(at, 32)));
      d = add(d, mul(weight, v128.load(at, 48)));
    }
    v128.store(to, a);
    v128.store(to, b, 16);
    v128.store(to, c, 32);
    v128.store(to, d, 48);
  }
}

export function scaleRow(row: usize, factors: usize, factor: f32, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16)
    v128.store(row + at, mul(v128.load(row + at), times(v128.load(factors + at), factor)));
}

function absorbed(rgb: usize, planeBytes: usize, red: f32, green: f32, blue: f32, dark: f32): v128 {
  const light = add(times(v128.load(rgb), WHITE_NITS * red), times(v128.load(rgb + planeBytes), WHITE_NITS * green));
  return plus(add(light, times(v128.load(rgb + 2 * planeBytes), WHITE_NITS * blue)), dark);
}

/** A cone's gain is set by the light around it. */
function adapted(rgb: usize, surround: usize, planeBytes: usize, red: f32, green: f32, blue: f32, dark: f32): v128 {
  const around = f32x4.pmax(constant(dark), absorbed(surround, planeBytes, red, green, blue, dark));
  const gain = f32x4.div(plus(times(logarithm(plus(around, GAMMA_BIAS)), GAMMA_SCALE), GAMMA_OFFSET), around);
  return f32x4.pmax(constant(dark), mul(gain, absorbed(rgb, planeBytes, red, green, blue, dark)));
}

/** Turns linear RGB into red minus green, red plus green, and blue, in place. `surround` is the same RGB, blurred. */
export function adaptCones(rgb: usize, surround: usize, planeBytes: usize, bytes: usize): void {
  for (const end = rgb + bytes; rgb < end; rgb += 16, surround += 16) {
    const long = adapted(rgb, surround, planeBytes, 0.2995655034, 0.6337308783, 0.0777056178, DARK_RESPONSE);
    const medium = adapted(rgb, surround, planeBytes, 0.221586911, 0.6939138804, 0.0987313588, DARK_RESPONSE);
    const short = adapted(rgb, surround, planeBytes, 0.02, 0.02, 0.2048012904, SHORT_DARK_RESPONSE);
    v128.store(rgb, sub(long, medium));
    v128.store(rgb + planeBytes, add(long, medium));
    v128.store(rgb + 2 * planeBytes, short);
  }
}

export function addScaledPlane(to: usize, from: usize, factor: f32, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16)
    v128.store(to + at, add(v128.load(to + at), times(v128.load(from + at), factor)));
}

/** Each value is flattened past `knee`, and multiplied by `gain`. It then moves up to `nearZero` away from zero, or toward it. */
export function shapeBand(band: usize, knee: f32, gain: f32, nearZero: f32, bytes: usize): void {
  const direction: f32 = nearZero < 0 ? -1 : 1;
  for (const end = band + bytes; band < end; band += 16) {
    const value = v128.load(band);
    const within = clamped(value, knee);
    const scaled = times(add(within, times(sub(value, within), KNEE_SLOPE)), gain);
    v128.store(band, add(scaled, times(clamped(scaled, abs(nearZero)), direction)));
  }
}

export function suppressByLuminance(x: usize, y: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    const flatness = f32x4.div(constant(SUPPRESSION_KNEE), plus(square(v128.load(y + at)), SUPPRESSION_KNEE));
    v128.store(x + at, mul(v128.load(x + at), plus(times(flatness, 1 - SUPPRESSED_SHARE), SUPPRESSED_SHARE)));
  }
}

/** Says how busy each place is, from the X and Y planes of the two finest bands. */
export function measureActivity(high: usize, highest: usize, planeBytes: usize, to: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    const x = times(add(v128.load(high + at), v128.load(highest + at)), 2.5);
    const y = times(add(v128.load(high + planeBytes + at), v128.load(highest + planeBytes + at)), 0.4);
    const detail = f32x4.sqrt(add(square(x), square(y)));
    v128.store(to + at, plus(f32x4.sqrt(plus(times(detail, ACTIVITY_SCALE), ACTIVITY_BIAS)), -sqrt(ACTIVITY_BIAS)));
  }
}

/** Says how far `b` is outside `least` to `most` times `a`. It is positive where `b` is too weak, with the sign of `a`. */
function outsideRange(a: v128, b: v128, least: f32, most: f32): v128 {
  const sign = v128.and(f32x4.lt(a, constant(0)), i32x4.splat(1 << 31));
  const size = f32x4.abs(a);
  const along = v128.xor(b, sign);
  return v128.xor(sub(atLeastZero(sub(times(size, least), along)), atLeastZero(sub(along, times(size, most)))), sign);
}

/** Adds `weight` (a - b)^2, and `rangeWeight` times the square of how far `b` is outside 0.4 to 1 times `a`. */
export function addSquaredError(a: usize, b: usize, weight: f32, rangeWeight: f32, to: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    const first = v128.load(a + at);
    const second = v128.load(b + at);
    const outside = times(square(outsideRange(first, second, 0.4, 1)), rangeWeight);
    v128.store(to + at, add(v128.load(to + at), add(times(square(sub(first, second)), weight), outside)));
  }
}

/** Writes a signed error that counts for less as the two values grow toward `saturation`. */
export function writeRelativeError(
  a: usize,
  b: usize,
  weight: f32,
  rangeWeight: f32,
  saturation: f32,
  to: usize,
  bytes: usize,
): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    const first = v128.load(a + at);
    const second = v128.load(b + at);
    const error = add(times(sub(first, second), weight), times(outsideRange(first, second, 0.55, 1.05), rangeWeight));
    const size = times(add(f32x4.abs(first), f32x4.abs(second)), 0.5 / saturation);
    v128.store(to + at, f32x4.div(error, plus(size, 1)));
  }
}

/**
 * Sums the errors along short lines through each pixel, and adds the squares of those sums. A line is its weight as a
 * float, a count, and that many offsets in bytes, each of which is taken both ways.
 */
export function addLineErrors(errors: usize, lines: usize, linesEnd: usize, to: usize, bytes: usize): void {
  for (const end = to + bytes; to < end; to += 32, errors += 32) {
    let totalA = v128.load(to);
    let totalB = v128.load(to, 16);
    for (let line = lines; line < linesEnd;) {
      const weight = v128.load32_splat(line);
      const lineEnd = line + 8 + 4 * load<usize>(line, 4);
      let a = v128.load(errors);
      let b = v128.load(errors, 16);
      for (line += 8; line < lineEnd; line += 4) {
        const ahead = errors + load<isize>(line);
        const behind = errors - load<isize>(line);
        a = add(a, add(v128.load(ahead), v128.load(behind)));
        b = add(b, add(v128.load(ahead, 16), v128.load(behind, 16)));
      }
      totalA = add(totalA, mul(weight, square(a)));
      totalB = add(totalB, mul(weight, square(b)));
    }
    v128.store(to, totalA);
    v128.store(to, totalB, 16);
  }
}

/** Only the quietest of a place's surroundings can hide an error, so this is a mean of the three least activities. */
function eroded(activity: usize, rowBytes: isize): v128 {
  let least = v128.load(activity);
  let second = add(least, least);
  let third = second;
  for (let down = -EROSION_REACH; down <= EROSION_REACH; down += EROSION_REACH) {
    for (let across = -EROSION_REACH; across <= EROSION_REACH; across += EROSION_REACH) {
      if ((down | across) == 0) continue;
      const value = v128.load(activity + down * rowBytes + 4 * across);
      third = f32x4.pmin(third, f32x4.pmax(second, value));
      second = f32x4.pmin(second, f32x4.pmax(least, value));
      least = f32x4.pmin(least, value);
    }
  }
  return add(add(times(least, 0.45), times(second, 0.3)), times(third, 0.25));
}

function visibility(activity: v128, gain: f32, slope: f32, offset: f32): v128 {
  return square(times(plus(f32x4.div(constant(gain), plus(times(activity, slope), offset)), 1), GLOBAL_SCALE));
}

/** Turns the squared errors of the detail into distances, in place, with those of the lowest band. */
export function maskErrors(detail: usize, low: usize, activity: usize, rowBytes: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    const busy = eroded(activity + at, rowBytes);
    const ofDetail = mul(v128.load(detail + at), visibility(busy, 2.5485944793, 0.451936922203, 0.829591754942));
    const ofLow = mul(v128.load(low + at), visibility(busy, 0.505054525019, 3.87449418804, 0.20025578522));
    v128.store(detail + at, f32x4.sqrt(add(ofDetail, ofLow)));
  }
}
