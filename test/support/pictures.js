// Pictures made from nothing, so that tests and benchmarks need no files.
import sharp from 'sharp';

/** mulberry32: numbers from 0 to 1. */
export function seededRandom(seed) {
  return () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 15), seed | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** `color(x, y)` gives each pixel's channels. */
export function paint(width, height, color, Samples = Uint8Array) {
  const channels = color(0, 0).length;
  const data = new Samples(width * height * channels);
  for (let y = 0; y < height; y++) for (let x = 0; x < width; x++) data.set(color(x, y), (y * width + x) * channels);
  return { data, width, height, channels };
}

export function toSharp({ data, width, height, channels }) {
  const image = sharp(data, { raw: { width, height, channels }, limitInputPixels: false });
  return data instanceof Uint16Array ? image.toColourspace(channels < 3 ? 'grey16' : 'rgb16') : image;
}

export const RED = [220, 30, 30];
export const GREEN = [30, 200, 60];
export const BLUE = [30, 60, 220];
export const YELLOW = [240, 220, 40];

/** Red and green above blue and yellow: every turn and mirror gives another picture. */
export function quadrants(width = 64, height = 48) {
  return paint(
    width,
    height,
    (x, y) => [RED, GREEN, BLUE, YELLOW][Number(x >= width / 2) + 2 * Number(y >= height / 2)],
  );
}

export function noise(width, height, channels = 3, seed = 1) {
  const random = seededRandom(seed);
  return { data: new Uint8Array(width * height * channels).map(() => random() * 256), width, height, channels };
}

/** Soft colour, hard edges, texture and grain, which together compress about as a photograph does. */
export async function scene(width, height, seed = 1) {
  const layer = (cell, kernel, layerSeed) =>
    toSharp(noise(Math.ceil(width / cell) + 1, Math.ceil(height / cell) + 1, 3, seed + layerSeed))
      .resize(width, height, { fit: 'fill', kernel })
      .raw()
      .toBuffer();
  const side = Math.max(width, height);
  const [soft, shapes, texture] = await Promise.all([
    layer(side / 4, 'cubic', 0),
    layer(side / 40, 'cubic', 100),
    layer(3, 'cubic', 200),
  ]);
  const random = seededRandom(seed);
  const data = new Uint8ClampedArray(width * height * 3);
  for (let at = 0; at < data.length; at += 3) {
    const light =
      (shapes[at] > 140 ? 25 : -15) + ((texture[at] - 128) * shapes[at + 1] ** 2) / 200_000 + 5 * (random() - 0.5);
    for (let c = at; c < at + 3; c++) data[c] = 30 + 0.5 * soft[c] + 0.15 * soft[at] + 0.1 * shapes[c] + light;
  }
  return { data: new Uint8Array(data.buffer), width, height, channels: 3 };
}

/** Reads a file with native libvips, which shares no code path with the service's own parsers. */
export async function decode(file, options = {}) {
  const { data, info } = await sharp(file, options).raw().toBuffer({ resolveWithObject: true });
  return { data, width: info.width, height: info.height, channels: info.channels };
}

export function pixel({ data, width, channels }, x, y) {
  return [...data.subarray((y * width + x) * channels, (y * width + x + 1) * channels)];
}

export function meanDifference(a, b) {
  if (a.length !== b.length) throw new Error(`${a.length} samples cannot be compared with ${b.length}`);
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += Math.abs(a[i] - b[i]);
  return sum / a.length;
}

export function maxDifference(a, b) {
  if (a.length !== b.length) throw new Error(`${a.length} samples cannot be compared with ${b.length}`);
  return a.reduce((most, value, i) => Math.max(most, Math.abs(value - b[i])), 0);
}
