// What a page shows while an image loads, made from a tiny copy of it.
import { encode as encodeBlurhash } from 'blurhash';
import { rgbaToThumbHash } from 'thumbhash';
import type { Size } from '../geometry.js';

/** A BlurHash has this many components along the longer side and the shorter one, as its authors suggest. */
const BLURHASH_COMPONENTS = { long: 4, short: 3 };
/** The library's time grows with the pixels, and so few components need no more than this many on a side. */
const BLURHASH_SIDE = 32;

export interface Placeholder {
  /** The hash is written in base64. */
  thumbhash: string;
  blurhash: string;
  /** This is the average colour, as `#rrggbb`. */
  color: string;
}

/** Averages the pixels by their opacity, and gives white where nothing is opaque. */
function averageColor(rgba: Uint8Array): string {
  const sumOf = (term: (at: number) => number): number => {
    let sum = 0;
    for (let at = 0; at < rgba.length; at += 4) sum += term(at) * rgba[at + 3]!;
    return sum;
  };
  const weight = sumOf(() => 1);
  const channels = [0, 1, 2].map((channel) =>
    weight ? Math.round(sumOf((at) => rgba[at + channel]!) / weight) : 0xff,
  );
  return `#${Buffer.from(channels).toString('hex')}`;
}

/** A BlurHash has no alpha, so the picture is put on white. */
function blurhashOf(rgba: Uint8Array, { width, height }: Size): string {
  const columns = Math.min(width, BLURHASH_SIDE);
  const rows = Math.min(height, BLURHASH_SIDE);
  const sums = new Float32Array(4 * columns * rows);
  for (let pixel = 0; pixel < width * height; pixel++) {
    const row = Math.floor((Math.floor(pixel / width) * rows) / height);
    const cell = 4 * (row * columns + Math.floor(((pixel % width) * columns) / width));
    const opacity = rgba[4 * pixel + 3]! / 255;
    for (let channel = 0; channel < 3; channel++)
      sums[cell + channel]! += 255 + (rgba[4 * pixel + channel]! - 255) * opacity;
    sums[cell + 3]!++;
  }
  const small = Uint8ClampedArray.from(sums, (sum, at) => sum / sums[at | 3]!);
  const { long, short } = BLURHASH_COMPONENTS;
  return encodeBlurhash(small, columns, rows, width >= height ? long : short, width >= height ? short : long);
}

export function placeholderOf(rgba: Uint8Array, size: Size): Placeholder {
  return {
    thumbhash: Buffer.from(rgbaToThumbHash(size.width, size.height, rgba)).toString('base64'),
    blurhash: blurhashOf(rgba, size),
    color: averageColor(rgba),
  };
}
