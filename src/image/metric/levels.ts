// A picture at one scale: three float planes, with the three rows of each line side by side.
import { srgbToLinear } from '../color/cicp.js';
import type { Size } from '../geometry.js';
import type { Block, Workspace } from '../kernels/workspace.js';
import { rowAddress, SAMPLE_BYTES, type Raster } from '../raster/raster.js';

/** Neither metric is defined on less. A smaller picture is mirrored out to it. */
export const MIN_SIDE = 8;
export const CHANNELS = [0, 1, 2];

export class Level implements Size, Disposable {
  /**
   * This is the distance from a row of one channel to the same row of the next, with room to read two vectors past the
   * end.
   */
  readonly planeBytes: number;
  private readonly block: Block;
  private readonly floats: Float32Array;

  constructor(
    private readonly work: Workspace,
    readonly width: number,
    readonly height: number,
  ) {
    this.planeBytes = 32 * Math.ceil((width + 1) / 8);
    this.block = work.allocate(3 * this.planeBytes * height);
    this.floats = new Float32Array(work.bytes.buffer);
  }

  [Symbol.dispose](): void {
    this.block[Symbol.dispose]();
  }

  row(y: number, channel = 0): number {
    return this.block.address + (3 * y + channel) * this.planeBytes;
  }

  /** Fills a line from `width` on with its own mirror image. */
  mirrorFrom(y: number, width: number): void {
    for (const channel of CHANNELS) {
      const start = this.row(y, channel) / 4;
      for (let x = width; x < this.width; x++) this.floats[start + x] = this.floats[start + mirror(x, width)]!;
    }
  }

  /** Line `y` from the 2x2 squares of a larger level. An odd last row or column counts twice. */
  halveFrom(larger: Level, y: number): void {
    for (const channel of CHANNELS) {
      const upper = larger.row(2 * y, channel);
      const lower = larger.row(Math.min(2 * y + 1, larger.height - 1), channel);
      for (const row of [upper, lower]) this.floats[row / 4 + larger.width] = this.floats[row / 4 + larger.width - 1]!;
      this.work.kernels.halveRows(upper, lower, this.row(y, channel), this.width);
    }
  }

  toXyb(y: number, blueOffset: number): void {
    this.work.kernels.linearToXyb(this.row(y), this.planeBytes, this.width, blueOffset);
  }
}

/** An index outside 0 to `length` - 1, reflected about the end samples. */
export function mirror(index: number, length: number): number {
  const period = Math.max(1, 2 * (length - 1));
  const folded = Math.abs(index) % period;
  return folded < length ? folded : period - folded;
}

const curves = new Map<number, Float32Array>();

/** Gives the linear light of every sRGB value that a sample of this many bytes can have. */
export function linearCurve(sampleBytes: number): Float32Array {
  const length = 256 ** sampleBytes;
  if (!curves.has(length))
    curves.set(
      length,
      Float32Array.from({ length }, (_, value) => srgbToLinear(value / (length - 1))),
    );
  return curves.get(length)!;
}

/** Calls `use` with a function that writes row `y` of an RGB or RGBA picture into a line of a level, in linear light. */
export function withLinearRows<T>(
  work: Workspace,
  picture: Raster,
  use: (load: (level: Level, line: number, y?: number) => void) => T,
): T {
  const sampleBytes = SAMPLE_BYTES[picture.sample];
  using curve = work.place(linearCurve(sampleBytes));
  return use((level, line, y = line) => {
    work.checkStop();
    const source = rowAddress(picture, mirror(y, picture.height));
    work.kernels.splitToLinear(
      source,
      picture.width,
      picture.channels,
      sampleBytes,
      curve.address,
      level.row(line),
      level.planeBytes,
    );
  });
}

/** Gives the mean of reference minus candidate, for X, Y and B. */
export function meanOffset(work: Workspace, reference: Level, candidate: Level, { width, height }: Size): number[] {
  return CHANNELS.map((channel) => {
    let sum = 0;
    for (let y = 0; y < height; y++)
      sum += work.kernels.sumOfDifferences(reference.row(y, channel), candidate.row(y, channel), width);
    return sum / (width * height);
  });
}

/** This gives the same for two RGB pictures, and holds only a line of each. */
export function meanOffsetOfPictures(work: Workspace, reference: Raster, candidate: Raster): number[] {
  const { width, height } = reference;
  using a = new Level(work, width, 1);
  using b = new Level(work, width, 1);
  const means = [0, 0, 0];
  withLinearRows(work, reference, (loadReference) =>
    withLinearRows(work, candidate, (loadCandidate) => {
      for (let y = 0; y < height; y++) {
        loadReference(a, 0, y);
        loadCandidate(b, 0, y);
        for (const line of [a, b]) line.toXyb(0, 0);
        meanOffset(work, a, b, a).forEach((mean, channel) => (means[channel]! += mean / height));
      }
    }),
  );
  return means;
}
