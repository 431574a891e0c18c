// Butteraugli (Jyrki Alakuijala), with the constants of libjxl 0.7. It works tile by tile, so it holds only the two
// pictures and a float for each pixel.
import { area, dividedUp, type Rect, type Size } from '../../geometry.js';
import type { Address } from '../../kernels/kernels.js';
import type { Block, Workspace } from '../../kernels/workspace.js';
import { rowAddress, SAMPLE_BYTES, type Raster } from '../../raster/raster.js';
import { linearCurve } from '../levels.js';
import { bandsOf } from './bands.js';
import { distancesBetween } from './distances.js';
import { Tile } from './tile.js';

const TILE_SIDE = 512;
/** A pixel's distance depends on none that is further away than this, so tiles that overlap by it have no seams. */
const OVERLAP = 37;
/** A picture is also compared at half its size, unless that would have a side shorter than this. */
const MIN_HALF_SIDE = 8;
const SHARES = { whole: 0.85, half: 0.5 };

export interface Distances {
  /** This is the distance at the worst pixel. At about 1, people begin to see a difference. */
  distance: number;
  /** These are the 3-, 6- and 12-norms over all pixels. */
  norms: number[];
  /** This is their mean, which libjxl's tools call the 3-norm. */
  norm3: number;
}

/** `rect` is in the pixels of the picture at 1 / `shrink` of its size. */
function loadLinear(tile: Tile, picture: Raster, rect: Rect, shrink: 1 | 2): Address[] {
  const { work, kernels, floats, rowBytes, planeBytes } = tile;
  const planes = tile.planes(3);
  const sampleBytes = SAMPLE_BYTES[picture.sample];
  using curve = work.place(linearCurve(sampleBytes));
  const left = shrink * rect.left;
  const pixels = Math.min(shrink * rect.width, picture.width - left);
  const load = (y: number, to: Address, step: number): void => {
    const from = rowAddress(picture, Math.min(y, picture.height - 1)) + 3 * sampleBytes * left;
    kernels.splitToLinear(from, pixels, 3, sampleBytes, curve.address, to, step);
  };
  const pairBytes = 2 * rowBytes;
  using pair = work.allocate(6 * pairBytes);
  for (let y = 0; y < rect.height; y++) {
    if (shrink === 1) load(rect.top + y, planes[0]! + y * rowBytes, planeBytes);
    else {
      for (const line of [0, 1]) load(2 * (rect.top + y) + line, pair.address + 3 * line * pairBytes, pairBytes);
      planes.forEach((plane, channel) => {
        const upper = pair.address + channel * pairBytes;
        const lower = upper + 3 * pairBytes;
        // An odd last column counts twice, as an odd last row does.
        for (const row of [upper, lower]) floats[row / 4 + pixels] = floats[row / 4 + pixels - 1]!;
        kernels.halveRows(upper, lower, plane + y * rowBytes, rect.width);
      });
    }
  }
  return planes;
}

/** Cuts a length into nearly equal parts, and gives each with the overlap that it needs. */
function partsOf(length: number): { start: number; end: number; from: number; to: number }[] {
  const count = Math.ceil(length / TILE_SIDE);
  return Array.from({ length: count }, (_, index) => {
    const start = Math.floor((index * length) / count);
    const end = Math.floor(((index + 1) * length) / count);
    return { start, end, from: Math.max(0, start - OVERLAP), to: Math.min(length, end + OVERLAP) };
  });
}

/** Calls `use` with each run of distances along a row. */
function compareTiles(
  work: Workspace,
  pictures: [Raster, Raster],
  shrink: 1 | 2,
  use: (distances: Float32Array, x: number, y: number) => void,
): void {
  const { width, height } = dividedUp(pictures[0], shrink);
  for (const rows of partsOf(height)) {
    for (const columns of partsOf(width)) {
      const rect = {
        left: columns.from,
        top: rows.from,
        width: columns.to - columns.from,
        height: rows.to - rows.from,
      };
      using tile = new Tile(work, rect.width, rect.height);
      const [a, b] = pictures.map((picture) => bandsOf(tile, loadLinear(tile, picture, rect, shrink)));
      const plane = distancesBetween(tile, a!, b!);
      for (let y = rows.start; y < rows.end; y++) {
        const row = (plane + (y - rect.top) * tile.rowBytes) / 4 - rect.left;
        use(tile.floats.subarray(row + columns.start, row + columns.end), columns.start, y);
      }
    }
  }
}

/** Keeps the largest distance that each pixel has had, since a picture with alpha is compared on several grounds. */
export class DistanceMap implements Disposable {
  private readonly values: Float32Array;
  private readonly block: Block;

  constructor(
    private readonly work: Workspace,
    size: Size,
  ) {
    this.block = work.allocate(4 * area(size));
    this.values = new Float32Array(work.bytes.buffer, this.block.address, area(size));
  }

  [Symbol.dispose](): void {
    this.block[Symbol.dispose]();
  }

  /** Both pictures are RGB in sRGB, of 8 or 16 bits. */
  add(reference: Raster, candidate: Raster): void {
    const { work, values } = this;
    const half = dividedUp(reference, 2);
    const hasHalf = Math.min(half.width, half.height) >= MIN_HALF_SIDE;
    using block = work.allocate(4 * area(half));
    const coarse = new Float32Array(work.bytes.buffer, block.address, area(half));
    if (hasHalf) compareTiles(work, [reference, candidate], 2, (run, x, y) => coarse.set(run, y * half.width + x));
    const share = hasHalf ? SHARES.whole : 1;
    compareTiles(work, [reference, candidate], 1, (run, left, y) => {
      const row = y * reference.width;
      const coarseRow = (y >> 1) * half.width;
      for (let x = left; x < left + run.length; x++) {
        const distance = share * run[x - left]! + SHARES.half * coarse[coarseRow + (x >> 1)]!;
        if (distance > values[row + x]!) values[row + x] = distance;
      }
    });
  }

  pool(): Distances {
    const { values } = this;
    let distance = 0;
    let thirds = 0;
    let sixths = 0;
    let twelfths = 0;
    for (let at = 0; at < values.length; at++) {
      const value = values[at]!;
      const cube = value * value * value;
      const sixth = cube * cube;
      if (value > distance) distance = value;
      thirds += cube;
      sixths += sixth;
      twelfths += sixth * sixth;
    }
    const norms = [thirds, sixths, twelfths].map((sum, index) => (sum / values.length) ** (1 / (3 << index)));
    return { distance, norms, norm3: norms.reduce((sum, norm) => sum + norm) / norms.length };
  }
}
