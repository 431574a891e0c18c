// Planes of JPEG XL's XYB colour space, which both metrics work in. A plane's rows are padded to whole vectors.
import { add, mul, plus, sub, times } from './shared/vectors';

const BIAS: f32 = 0.0037930734;
const BIAS_ROOT: f32 = 0.1559542;
const NOISE_ENTRIES: u32 = 4096;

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
    let hash = ((x ^ (y * 2654435761)) % NOISE_ENTRIES) * 2654435761;
    hash = (hash ^ (hash >> 16)) * 0x45d9f3b;
    const ground = <f32>0.2 + <f32>((hash ^ (hash >> 16)) & 0xffff) * <f32>(0.6 / 65535);
    const alpha = <f32>load<u16>(rgba16 + 8 * x, 6) / 65535;
    for (let at = red + 4 * x; at < red + 3 * planeBytes; at += planeBytes)
      store<f32>(at, load<f32>(at) * alpha + ground * (1 - alpha));
  }
}

/** A third of the exponent as a guess, then a step each of Halley's and Newton's methods. */
function cubeRoot(x: v128): v128 {
  const guess = i32x4.add(
    i32x4.mul(i32x4.shr_u(x, 8), i32x4.splat(85)),
    i32x4.add(i32x4.shr_u(x, 10), i32x4.splat(710_280_000)),
  );
  const cube = mul(mul(guess, guess), guess);
  const sum = add(cube, x);
  const closer = f32x4.div(mul(guess, add(sum, x)), add(sum, cube));
  return times(add(add(closer, closer), f32x4.div(x, mul(closer, closer))), 1.0 / 3);
}

function cone(r: v128, g: v128, b: v128, fromRed: f32, fromGreen: f32): v128 {
  return cubeRoot(add(add(times(r, fromRed), times(g, fromGreen)), plus(times(b, 1 - fromRed - fromGreen), BIAS)));
}

/** In place, with each channel moved and scaled into about 0 to 1: 14 X + 0.42, Y + 0.01, and B - Y + `blueOffset`. */
export function linearToXyb(red: usize, planeBytes: usize, samples: usize, blueOffset: f32): void {
  for (const end = red + 4 * samples; red < end; red += 16) {
    const r = v128.load(red);
    const g = v128.load(red + planeBytes);
    const b = v128.load(red + 2 * planeBytes);
    const long = cone(r, g, b, 0.3, 0.622);
    const medium = cone(r, g, b, 0.23, 0.692);
    const mean = times(add(long, medium), 0.5);
    v128.store(red, plus(times(sub(long, medium), 7), 0.42));
    v128.store(red + planeBytes, plus(mean, 0.01 - BIAS_ROOT));
    v128.store(red + 2 * planeBytes, plus(sub(cone(r, g, b, 0.24342269, 0.20476745), mean), blueOffset));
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

/** The sum of a - b along a row. */
export function sumOfDifferences(rowA: usize, rowB: usize, width: usize): f64 {
  let sum: f64 = 0;
  for (let at: usize = 0; at < 4 * width; at += 4) sum += <f64>(load<f32>(rowA + at) - load<f32>(rowB + at));
  return sum;
}
