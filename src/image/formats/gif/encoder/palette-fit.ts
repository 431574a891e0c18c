// Judges whether a palette that was made for one frame serves another about as well.
import { TRANSPARENT } from '../lzw.js';

/** Colours that share their five highest bits are taken to lie equally far from the palette. */
const CELLS = 1 << 15;
/** libvips takes 255 colours, of which the transparent one is its own. */
const MAX_OPAQUE_COLORS = 254;
/** Distances are in levels of 255. A frame may lie this much farther from the palette than the first one does. */
const ALLOWED = { meanFactor: 1.25, meanLevels: 3, leastWorst: 24 };

interface Distances {
  mean: number;
  worst: number;
}

function distanceBetween(a: number, b: number): number {
  const red = (a & 0xff) - (b & 0xff);
  const green = ((a >> 8) & 0xff) - ((b >> 8) & 0xff);
  const blue = ((a >> 16) & 0xff) - ((b >> 16) & 0xff);
  return Math.sqrt(red * red + green * green + blue * blue);
}

function withoutMostAlike(colors: number[]): number[] {
  const gaps = colors.map((color, index) =>
    Math.min(...colors.slice(index + 1).map((other) => distanceBetween(color, other))),
  );
  return colors.toSpliced(gaps.indexOf(Math.min(...gaps)), 1);
}

export class PaletteFit {
  /** These are opaque. */
  readonly colors: number[];
  private readonly distances = new Float32Array(CELLS).fill(-1);
  private readonly first: Distances;

  /** `palette` was chosen for `pixels`. */
  constructor(palette: number[], pixels: Uint32Array) {
    const opaque = [...new Set(palette)].filter((color) => color !== TRANSPARENT);
    this.colors = opaque.length > MAX_OPAQUE_COLORS ? withoutMostAlike(opaque) : opaque;
    this.first = this.measure(pixels);
  }

  suits(pixels: Uint32Array): boolean {
    const { mean, worst } = this.measure(pixels);
    return (
      mean <= ALLOWED.meanFactor * this.first.mean + ALLOWED.meanLevels &&
      worst <= Math.max(ALLOWED.leastWorst, this.first.worst)
    );
  }

  private measure(pixels: Uint32Array): Distances {
    const { distances } = this;
    let sum = 0;
    let count = 0;
    let worst = 0;
    for (let at = 0; at < pixels.length; at++) {
      const pixel = pixels[at]!;
      if (pixel === TRANSPARENT) continue;
      const cell = ((pixel >> 3) & 0x1f) | ((pixel >> 6) & 0x3e0) | ((pixel >> 9) & 0x7c00);
      if (distances[cell]! < 0)
        distances[cell] = this.colors.reduce(
          (least, color) => Math.min(least, distanceBetween(pixel, color)),
          Infinity,
        );
      sum += distances[cell]!;
      worst = Math.max(worst, distances[cell]!);
      count++;
    }
    return { mean: sum / Math.max(1, count), worst };
  }
}
