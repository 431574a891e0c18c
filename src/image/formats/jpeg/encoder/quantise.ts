// From sample planes to coefficients.
import type { Workspace } from '../../../kernels/workspace.js';
import { blockGrid, type CoefficientStore, type Geometry } from '../decoder/lanes.js';
import { ZIGZAG } from '../tables.js';
import type { Quantisation } from '../quantisation/tables.js';
import type { SamplePlane } from './sample-plane.js';

const FLOAT_BYTES = 4;
const CELL_MARGIN_BYTES = 16;
/** The luma step, at the lowest horizontal frequency, over which adaptation fades out. */
const DAMPING = { from: 9, to: 65 };
/** The fast DCT leaves each frequency multiplied by this factor. */
const DCT_GAINS = Array.from({ length: 8 }, (_, k) => (k === 0 ? 1 : Math.SQRT2 * Math.cos((k * Math.PI) / 16)));
const SAMPLE_SCALE = 16;

function transposed(k: number): number {
  return 8 * (k & 7) + (k >> 3);
}

/** How well each block of `luma` hides error: a float for each, row by row. */
export function measureStrengths(
  work: Workspace,
  luma: SamplePlane,
  lowestStep: number,
): { address: number } & Disposable {
  const { columns, rows } = luma.blocks;
  const cellStride = 2 * FLOAT_BYTES * columns + 2 * CELL_MARGIN_BYTES;
  const strengths = work.allocate(FLOAT_BYTES * columns * rows);
  using cells = work.allocate(cellStride * (2 * rows + 2));
  const cellRow = (y: number): number => cells.address + (y + 1) * cellStride + CELL_MARGIN_BYTES;
  for (let y = -1; y <= 2 * rows; y++) {
    work.checkStop();
    work.kernels.measureCells(luma.row(4 * Math.max(0, Math.min(2 * rows - 1, y))), luma.stride, columns, cellRow(y));
  }
  const damping = Math.max(0, Math.min(1, (DAMPING.to - lowestStep) / (DAMPING.to - DAMPING.from)));
  for (let y = 0; y < rows; y++) {
    work.kernels.measureStrengths(
      luma.row(8 * y),
      luma.stride,
      columns,
      cellRow(2 * y),
      cellStride,
      damping,
      strengths.address + FLOAT_BYTES * columns * y,
    );
  }
  return strengths;
}

function quantiserFor({ tables, deadZones }: Quantisation, index: number): Float32Array {
  const quantiser = new Float32Array(3 * 64);
  (tables[index] ?? tables.at(-1)!).forEach((step, k) => {
    quantiser[transposed(k)] = 1 / (step * 8 * SAMPLE_SCALE * DCT_GAINS[k >> 3]! * DCT_GAINS[k & 7]!);
    if (!deadZones || k === 0) return;
    quantiser[64 + transposed(k)] = deadZones[index]!.zone;
    quantiser[128 + transposed(k)] = deadZones[index]!.growth[k]!;
  });
  return quantiser;
}

/** Blocks that only fill out an MCU are made as cheap as can be: flat, and like the block before. */
function blankSpareBlocks(
  work: Workspace,
  layout: Geometry,
  index: number,
  { blocks }: SamplePlane,
  store: CoefficientStore,
  y: number,
): void {
  const { columns, rows } = blockGrid(layout, index);
  for (let x = y < rows ? columns : 0; x < blocks.columns; x++) {
    const at = store.row(y) + x * store.blockBytes;
    const like =
      y < rows
        ? at - store.blockBytes
        : store.row(y - 1) + (x | (layout.components[index]!.horizontal - 1)) * store.blockBytes;
    work.bytes.fill(0, at, at + store.blockBytes).copyWithin(at, like, like + 2);
  }
}

export interface RateCosts {
  codeLengths: Uint8Array;
  lambda: number;
  lambdaGrowth: number;
}

export class Quantiser {
  /** `strengths` is the address of what `measureStrengths` gave, or 0. */
  constructor(
    private readonly work: Workspace,
    private readonly layout: Geometry,
    private readonly quantisation: Quantisation,
    private readonly strengths: number,
  ) {}

  run(index: number, plane: SamplePlane, store: CoefficientStore, costs?: RateCosts): void {
    const { work, layout } = this;
    const { columns, rows } = blockGrid(layout, index);
    const { horizontal, vertical } = layout.components[index]!;
    const across = layout.maxHorizontal / horizontal;
    const down = layout.maxVertical / vertical;
    using quantiser = work.place(quantiserFor(this.quantisation, index));
    using order = work.place(Uint8Array.from(ZIGZAG, transposed));
    using lengths = costs && work.place(costs.codeLengths);
    for (let y = 0; y < plane.blocks.rows; y++) {
      work.checkStop();
      const strengths = this.strengths && this.strengths + FLOAT_BYTES * plane.blocks.columns * across * down * y;
      const row = [
        plane.row(8 * y),
        plane.stride,
        y < rows ? columns : 0,
        quantiser.address,
        strengths,
        FLOAT_BYTES * across,
        store.row(y),
      ] as const;
      if (costs)
        work.kernels.quantiseBlocksByCost(...row, order.address, lengths!.address, costs.lambda, costs.lambdaGrowth);
      else work.kernels.quantiseBlocks(...row);
      blankSpareBlocks(work, layout, index, plane, store, y);
    }
  }
}
