// Planes of JPEG XL's XYB colour space, which both metrics work in. A plane's rows are padded to whole vectors.
import { add, atLeastZero, mul, plus, sub, times } from './shared/vectors';

// This is libjxl's opsin matrix, from linear sRGB to the three cones. Blue's share is what each row lacks of 1.
const LONG_FROM_RED: f32 = 0.3;
const LONG_FROM_GREEN: f32 = 0.622;
const MEDIUM_FROM_RED: f32 = 0.23;
const MEDIUM_FROM_GREEN: f32 = 0.692;
const SHORT_FROM_RED: f32 = 0.24342269;
const SHORT_FROM_GREEN: f32 = 0.20476745;
// libjxl adds this bias to each cone before the cube root, and takes its root away afterwards.
const BIAS: f32 = 0.0037930734;
const BIAS_ROOT: f32 = 0.1559542;
// SSIMULACRA 2 scales and moves the channels by these, to make them positive.
const X_SCALE: f32 = 14;
const X_OFFSET: f32 = 0.42;
const Y_OFFSET: f32 = 0.01;
// zensim's noise is a table of this many greys, made with these two multiplicative hashes.
const NOISE_ENTRIES: u32 = 4096;
const GOLDEN_RATIO_HASH: u32 = 2654435761;
const MIXING_HASH: u32 = 0x45d9f3b;
const DARKEST_NOISE: f32 = 0.2;
const NOISE_RANGE: f64 = 0.6;
/** This is about two thirds of the bits of 1.0, which a third of a float's bits lacks to be near its cube root. */
const CUBE_ROOT_BIAS: i32 = 710_280_000;

function linearise<T>(from: usize, pixels: usize, channels: usize, curve: usize, red: usize, planeBytes: usize): void {
  for (const end = red + 4 * pixels; red < end; red += 4, from += channels * sizeof<T>()) {
    store<u32>(red, load<u32>(curve + 4 * <usize>load<T>(from)));
    store<u32>(red + planeBytes, load<u32>(curve + 4 * <usize>load<T>(from + sizeof<T>())));
    store<u32>(red + 2 * planeBytes, load<u32>(curve + 4 * <usize>load<T>(from + 2 * sizeof<T>())));
  }
}

/** Splits RGB or RGBA into three planes, through `curve`: a float for every sample value. */
export function splitToLinear(
  from: usize,
  pixels: usize,
  channels: usize,
  sampleBytes: usize,
  curve: usize,
  red: usize,
  planeBytes: usize,
): void {
  if (sampleBytes == 1) linearise<u8>(from, pixels, channels, curve, red, planeBytes);
  else linearise<u16>(from, pixels, channels, curve, red, planeBytes);
}

/** zensim's ground for transparent pixels: a fixed grey noise from 0.2 to 0.8, so that no colour can hide in it. */
export function blendOverNoise(rgba16: usize, pixels: u32, y: u32, red: usize, planeBytes: usize): void {
  for (let x: u32 = 0; x < pixels; x++) {
    let hash = ((x ^ (y * GOLDEN_RATIO_HASH)) % NOISE_ENTRIES) * GOLDEN_RATIO_HASH;
    hash = (hash ^ (hash >> 16)) * MIXING_HASH;
    const ground = DARKEST_NOISE + <f32>((hash ^ (hash >> 16)) & 0xffff) * <f32>(NOISE_RANGE / 65535);
    const alpha = <f32>load<u16>(rgba16 + 8 * x, 6) / 65535;
    for (let at = red + 4 * x; at < red + 3 * planeBytes; at += planeBytes)
      store<f32>(at, load<f32>(at) * alpha + ground * (1 - alpha));
  }
}

/** Guesses by a third of the float's bits (85/256 + 1/1024), then takes a step each of Halley's and Newton's methods. */
function cubeRoot(x: v128): v128 {
  const guess = i32x4.add(
    i32x4.mul(i32x4.shr_u(x, 8), i32x4.splat(85)),
    i32x4.add(i32x4.shr_u(x, 10), i32x4.splat(CUBE_ROOT_BIAS)),
  );
  const cube = mul(mul(guess, guess), guess);
  const sum = add(cube, x);
  const closer = f32x4.div(mul(guess, add(sum, x)), add(sum, cube));
  return times(add(add(closer, closer), f32x4.div(x, mul(closer, closer))), 1.0 / 3);
}

function cone(r: v128, g: v128, b: v128, fromRed: f32, fromGreen: f32): v128 {
  const light = add(add(times(r, fromRed), times(g, fromGreen)), plus(times(b, 1 - fromRed - fromGreen), BIAS));
  // A colour far outside sRGB can come out below zero.
  return cubeRoot(atLeastZero(light));
}

/**
 * Converts in place, moving and scaling each channel into about 0 to 1: 14 X + 0.42, Y + 0.01, and B - Y +
 * `blueOffset`.
 */
export function linearToXyb(red: usize, planeBytes: usize, samples: usize, blueOffset: f32): void {
  for (const end = red + 4 * samples; red < end; red += 16) {
    const r = v128.load(red);
    const g = v128.load(red + planeBytes);
    const b = v128.load(red + 2 * planeBytes);
    const long = cone(r, g, b, LONG_FROM_RED, LONG_FROM_GREEN);
    const medium = cone(r, g, b, MEDIUM_FROM_RED, MEDIUM_FROM_GREEN);
    const mean = times(add(long, medium), 0.5);
    v128.store(red, plus(times(sub(long, medium), X_SCALE / 2), X_OFFSET));
    v128.store(red + planeBytes, plus(mean, Y_OFFSET - BIAS_ROOT));
    v128.store(red + 2 * planeBytes, plus(sub(cone(r, g, b, SHORT_FROM_RED, SHORT_FROM_GREEN), mean), blueOffset));
  }
}

/** The mean of each 2x2 square. Writes whole vectors, and reads twice as far. */
export function halveRows(upper: usize, lower: usize, to: usize, samples: usize): void {
  for (let at: usize = 0; at < 4 * samples; at += 16) {
    const left = add(v128.load(upper + 2 * at), v128.load(lower + 2 * at));
    const right = add(v128.load(upper + 2 * at, 16), v128.load(lower + 2 * at, 16));
    v128.store(
      to + at,
      times(add(f32x4.shuffle(left, right, 0, 2, 4, 6), f32x4.shuffle(left, right, 1, 3, 5, 7)), 0.25),
    );
  }
}

/** Sums a - b along a row. */
export function sumOfDifferences(rowA: usize, rowB: usize, width: usize): f64 {
  let sum: f64 = 0;
  for (let at: usize = 0; at < 4 * width; at += 4) sum += <f64>(load<f32>(rowA + at) - load<f32>(rowB + at));
  return sum;
}
