// Transforms and quantises a frame as its rows come. Only the levels that are not zero are kept.
import { concatBytes } from '../../../../bytes/span.js';
import { dividedUp, type Rect, type Size } from '../../../../geometry.js';
import type { Address } from '../../../../kernels/kernels.js';
import type { Block, Workspace } from '../../../../kernels/workspace.js';
import type { Level } from '../../../../metric/levels.js';
import type { Frame } from '../../../../raster/raster.js';
import type { Channel } from '../modular/stream.js';
import { CELLS_PER_SIDE, chooseFactors, type RowMeasures } from './adaptation.js';
import { bandsOf } from './bands.js';
import { BLOCK_SIDE, GROUP_SIDE, TILE_SIDE } from './grid.js';
import { COEFFICIENTS, HEADER_ORDER, type Quantisation } from './quantisation.js';
import { TUNING } from './tuning.js';

const SPECTRUM_BYTES = 4 * COEFFICIENTS;
const BLOCK_BYTES = 3 * SPECTRUM_BYTES;
/** A packed spectrum takes at most a mask and 63 levels. */
const MAX_PACKED_BYTES = 3 * (8 + 2 * (COEFFICIENTS - 1));
/** The share of Y in X or B is a whole number of these parts. */
const SHARE_PARTS = 84;
const MAX_SHARE = 127;

export interface QuantisedFrame extends Disposable {
  /** This is the frame's size in blocks. */
  size: Size;
  /** These have a sample for each block. */
  means: Channel[];
  factors: Channel;
  /** These are for X and B, and have a sample for each tile. */
  lumaShares: Channel[];
  /** Each group has the packed spectra of its blocks, row by row. */
  groups: Block[];
  /** For each channel and place in a spectrum, this counts the levels that are not zero. */
  uses: Uint32Array;
}

function channelOf({ width, height }: Size): Channel {
  return { width, height, samples: new Int32Array(width * height) };
}

/** Works on one area at a time, which is counted in blocks and lies in one band and one group. */
class AreaQuantiser implements Disposable {
  private readonly blocks: Block[] = [];
  private readonly tables: Address;
  private readonly spectra: Address;
  private readonly packed: Address;
  private readonly measures: RowMeasures[];
  private readonly factors: Int32Array;
  private readonly shares: Float32Array;
  private readonly sums: Float32Array;
  readonly uses: Uint32Array;

  constructor(
    private readonly work: Workspace,
    private readonly frame: QuantisedFrame,
    private readonly quantisation: Quantisation,
  ) {
    const { buffer } = work.bytes;
    const allocate = (bytes: number): Address => this.blocks[this.blocks.push(work.allocate(bytes)) - 1]!.address;
    const floats = (count: number): Float32Array => new Float32Array(buffer, allocate(4 * count), count);
    const blocks = TILE_SIDE * GROUP_SIDE;
    const tables = floats(quantisation.tables.length);
    tables.set(quantisation.tables);
    this.tables = tables.byteOffset;
    this.spectra = allocate(blocks * BLOCK_BYTES);
    this.packed = allocate(blocks * MAX_PACKED_BYTES);
    this.measures = [0, 1, 2].map(() => ({
      cells: floats(CELLS_PER_SIDE ** 2 * GROUP_SIDE),
      means: floats(GROUP_SIDE),
    }));
    this.factors = new Int32Array(buffer, allocate(4 * blocks), blocks);
    this.shares = floats((2 * GROUP_SIDE) / TILE_SIDE);
    this.sums = floats(4);
    this.uses = new Uint32Array(buffer, allocate(BLOCK_BYTES), 3 * COEFFICIENTS);
  }

  [Symbol.dispose](): void {
    for (const block of this.blocks) block[Symbol.dispose]();
  }

  /** Fills in the area's part of the frame, and gives its packed spectra. */
  run(band: Level, area: Rect): Uint8Array {
    const { work, factors, shares, tables, uses } = this;
    for (let y = 0; y < area.height; y++) this.transformRow(band, area, y);
    for (let tile = 0; tile * TILE_SIDE < area.width; tile++) this.fitLumaShares(area, tile);
    let end = this.packed;
    for (let y = 0; y < area.height; y++) {
      const row = [
        this.spectraAt(0, y),
        area.width,
        factors.byteOffset + 4 * GROUP_SIDE * y,
        this.quantisation.scale,
      ] as const;
      end = work.kernels.quantiseJxlBlocks(...row, shares.byteOffset, tables, TUNING.rounding, uses.byteOffset, end);
    }
    return work.bytes.slice(this.packed, end);
  }

  private spectraAt(x: number, y: number): Address {
    return this.spectra + (y * GROUP_SIDE + x) * BLOCK_BYTES;
  }

  /** This also finds the means and the factors of the row's blocks. */
  private transformRow(band: Level, { left, top, width }: Rect, y: number): void {
    const { kernels } = this.work;
    const { frame, measures } = this;
    const stride = 3 * band.planeBytes;
    const start = (top + y) * frame.size.width + left;
    for (let channel = 0; channel < 3; channel++) {
      const { cells, means } = measures[channel]!;
      const pixels = band.row(BLOCK_SIDE * y, HEADER_ORDER[channel]) + 4 * BLOCK_SIDE * left;
      kernels.transformJxlBlocks(
        pixels,
        stride,
        width,
        this.spectraAt(0, y) + channel * SPECTRUM_BYTES,
        means.byteOffset,
      );
      this.quantisation.quantiseMeans(means, channel, frame.means[channel]!.samples.subarray(start, start + width));
      for (let half = 0; half < CELLS_PER_SIDE; half++)
        kernels.measureJxlCells(
          pixels + 4 * half * stride,
          stride,
          CELLS_PER_SIDE * width,
          cells.byteOffset + (half * cells.byteLength) / 2,
        );
    }
    const factors = frame.factors.samples.subarray(start, start + width);
    chooseFactors(measures, factors);
    this.factors.set(factors, GROUP_SIDE * y);
  }

  /** Finds by least squares how much of Y is in X and in B. */
  private fitLumaShares(area: Rect, tile: number): void {
    const { work, quantisation, sums } = this;
    const left = tile * TILE_SIDE;
    const damping = TUNING.lumaShareDamping / (TUNING.flatFactor * quantisation.scale) ** 2;
    sums.fill(0);
    for (let y = 0; y < area.height; y++)
      work.kernels.sumChromaOnLuma(
        this.spectraAt(left, y),
        Math.min(TILE_SIDE, area.width - left),
        this.tables,
        sums.byteOffset,
      );
    this.frame.lumaShares.forEach(({ samples, width }, chroma) => {
      const part = quantisation.planeScale(chroma + 1) / SHARE_PARTS;
      const exact = sums[2 * chroma + 1]! / (sums[2 * chroma]! + damping) / part;
      const parts = Math.max(-MAX_SHARE, Math.min(MAX_SHARE, Math.round(exact)));
      samples[(area.top * width + area.left) / TILE_SIDE + tile] = parts;
      this.shares[2 * tile + chroma] = parts * part;
    });
  }
}

export function quantiseFrame(work: Workspace, pixels: Frame, quantisation: Quantisation): QuantisedFrame {
  const size = dividedUp(pixels, BLOCK_SIDE);
  const frame: QuantisedFrame = {
    size,
    means: [0, 1, 2].map(() => channelOf(size)),
    factors: channelOf(size),
    lumaShares: [0, 1].map(() => channelOf(dividedUp(size, TILE_SIDE))),
    groups: [],
    uses: new Uint32Array(3 * COEFFICIENTS),
    [Symbol.dispose]: () => frame.groups.forEach((group) => group[Symbol.dispose]()),
  };
  using quantiser = new AreaQuantiser(work, frame, quantisation);
  const columns = Array.from({ length: Math.ceil(size.width / GROUP_SIDE) }, (): Uint8Array[] => []);
  for (const { band, top, rows } of bandsOf(work, pixels)) {
    const endsGroups = (top + rows) % GROUP_SIDE === 0 || top + rows === size.height;
    columns.forEach((parts, column) => {
      work.checkStop();
      const left = column * GROUP_SIDE;
      parts.push(quantiser.run(band, { left, top, width: Math.min(GROUP_SIDE, size.width - left), height: rows }));
      if (endsGroups) frame.groups.push(work.place(concatBytes(parts.splice(0))));
    });
  }
  frame.uses.set(quantiser.uses);
  return frame;
}
