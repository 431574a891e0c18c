// One component on its way out of a JPEG: rows of blocks go in, and resampled rows of the wanted part come out.
import { kernelFor, type PlaneOrder } from '../../../codec/plane-orders.js';
import type { Rect } from '../../../geometry.js';
import type { Block, Workspace } from '../../../kernels/workspace.js';
import { ByteResampler } from '../../../raster/byte-resampler.js';
import type { FrameHeader } from '../parser/segments.js';
import { ZIGZAG } from '../tables.js';
import { blockSideFor } from './block-side.js';
import { mcuGrid, type CoefficientStore } from './lanes.js';

/** What the kernel for a side leaves out, for each frequency. */
function gainsFor(side: number): number[] {
  return Array.from(
    { length: side },
    (_, k) => (k === 0 ? 1 : Math.SQRT2 * Math.cos((k * Math.PI) / (2 * side))) / Math.sqrt(8),
  );
}

export class ComponentReader implements Disposable {
  readonly store: CoefficientStore;
  private readonly side: number;
  /** This counts the rows of blocks in a row of MCUs. */
  private readonly vertical: number;
  /** The samples that are used, at the reduced size. */
  private readonly used: Rect;
  private readonly resampler: ByteResampler;
  private readonly firstColumn: number;
  private readonly columns: number;
  private readonly rowBytes: number;
  private readonly blocks: Record<'coefficients' | 'slots' | 'quantTable' | 'samples', Block>;

  /** Nothing outside `crop` is used. `holdsAll` is for files of several scans; otherwise one row of MCUs is held. */
  constructor(
    private readonly work: Workspace,
    frame: FrameHeader,
    index: number,
    crop: Rect,
    private readonly order: PlaneOrder,
    holdsAll: boolean,
  ) {
    const { horizontal, vertical } = frame.components[index]!;
    const { window, size } = order;
    this.vertical = vertical;
    const across = horizontal / frame.maxHorizontal;
    const down = vertical / frame.maxVertical;
    const side = (this.side = blockSideFor(
      Math.min((window.width * across) / size.width, (window.height * down) / size.height),
    ));
    const reduced = (rect: Rect): Rect => {
      const x = (across * side) / 8;
      const y = (down * side) / 8;
      return { left: rect.left * x, top: rect.top * y, width: rect.width * x, height: rect.height * y };
    };
    const seen = reduced(crop);
    const exact = reduced(window);
    const left = Math.floor(seen.left);
    const top = Math.floor(seen.top);
    this.used = {
      left,
      top,
      width: Math.ceil(seen.left + seen.width) - left,
      height: Math.ceil(seen.top + seen.height) - top,
    };
    this.resampler = new ByteResampler(
      work,
      { ...this.used, channels: 1 },
      { ...exact, left: exact.left - left, top: exact.top - top },
      size,
      kernelFor(order),
    );
    this.firstColumn = Math.floor(left / side);
    this.columns = Math.ceil((left + this.used.width) / side) - this.firstColumn;

    const mcus = mcuGrid(frame);
    const isKept = (k: number): boolean => k >> 3 < side && (k & 7) < side;
    // Coefficients that are passed on the way to a kept one go to a spare place after the block.
    const blockBytes = 2 * side * side + (side === 8 || side === 1 ? 0 : 2);
    const rowBytes = blockBytes * mcus.columns * horizontal;
    const rows = vertical * (holdsAll ? mcus.rows : 1);
    this.rowBytes = rowBytes;
    this.blocks = {
      coefficients: work.allocate(rowBytes * rows),
      slots: work.place(Uint8Array.from(ZIGZAG, (k) => 2 * (isKept(k) ? side * (k & 7) + (k >> 3) : side * side))),
      quantTable: work.allocate(4 * side * side),
      samples: work.allocate(side * side * this.columns),
    };
    const { coefficients, slots } = this.blocks;
    this.store = {
      blockBytes,
      slots: slots.address,
      lastKept: ZIGZAG.findLastIndex(isKept),
      row: (y) => coefficients.address + (y % rows) * rowBytes,
    };
  }

  [Symbol.dispose](): void {
    for (const held of [this.resampler, ...Object.values(this.blocks)]) held[Symbol.dispose]();
  }

  get rowsMade(): number {
    return this.resampler.made;
  }

  /** The table's values are in zigzag order. */
  setQuantTable(quantTable: number[]): void {
    const { side } = this;
    const gains = gainsFor(side);
    const scaled = new Float32Array(this.work.bytes.buffer, this.blocks.quantTable.address, side * side);
    ZIGZAG.forEach((k, position) => {
      const v = k >> 3;
      const u = k & 7;
      if (u < side && v < side) scaled[side * u + v] = quantTable[position]! * gains[u]! * gains[v]!;
    });
  }

  wantsMcuRow(row: number): boolean {
    const { used, side, vertical } = this;
    return side * vertical * row < used.top + used.height && side * vertical * (row + 1) > used.top;
  }

  readMcuRow(row: number): void {
    for (let y = 0; y < this.vertical; y++) this.readBlockRow(row * this.vertical + y);
  }

  private readBlockRow(blockRow: number): void {
    const { side, used, resampler, order, store, blocks } = this;
    const { kernels } = this.work;
    const top = Math.max(used.top, side * blockRow);
    const bottom = Math.min(used.top + used.height, side * (blockRow + 1));
    if (top >= bottom) return void this.work.bytes.fill(0, store.row(blockRow), store.row(blockRow) + this.rowBytes);
    const stride = side * this.columns;
    const inverse =
      side === 8 ? kernels.inverse8 : side === 4 ? kernels.inverse4 : side === 2 ? kernels.inverse2 : kernels.inverse1;
    inverse(
      store.row(blockRow) + this.firstColumn * store.blockBytes,
      store.blockBytes,
      this.columns,
      blocks.quantTable.address,
      blocks.samples.address,
      stride,
    );
    for (let y = top; y < bottom; y++) {
      resampler.push(blocks.samples.address + (y - side * blockRow) * stride + (used.left % side));
      while (resampler.isReady) resampler.writeRow(order.rowAt(resampler.made));
    }
  }
}
