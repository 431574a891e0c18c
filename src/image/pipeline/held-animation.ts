// Holds an animation as its first frame and what each later one changes, and plays it again.
import type { Rect } from '../geometry.js';
import type { Block, Workspace } from '../kernels/workspace.js';
import { copyRaster, paste } from '../raster/arrange.js';
import { allocateRaster, frameOf, region, rowBytes, shapeOf, type Frame, type Raster } from '../raster/raster.js';
import { changedPartOf, updatedFrame } from '../raster/updates.js';

/** Small parts share blocks of this size, since every block that is taken slows the workspace's other allocations. */
const SHARED_BLOCK_BYTES = 256 * 1024;
const MAX_SHARING_BYTES = SHARED_BLOCK_BYTES / 8;

export class HeldAnimation {
  private readonly parts: { rect: Rect; pixels?: Raster }[] = [];
  private block: Block | undefined;
  private usedBytes = 0;

  /** Its memory lasts until the worker's job ends. */
  constructor(private readonly work: Workspace) {}

  get length(): number {
    return this.parts.length;
  }

  add(frame: Frame): void {
    const { rect, pixels } = changedPartOf(frame);
    this.parts.push({ rect, pixels: pixels && this.copy(pixels) });
  }

  *play(first: number, count: number): Generator<Frame> {
    using canvas = allocateRaster(this.work, this.parts[0]!.pixels!);
    for (const [index, { rect, pixels }] of this.parts.slice(0, first + count).entries()) {
      this.work.checkStop();
      if (pixels) copyRaster(this.work, pixels, region(canvas, rect));
      if (index >= first) yield index === first ? frameOf(canvas) : updatedFrame(canvas, rect);
    }
  }

  private copy(frame: Frame): Raster {
    const stride = rowBytes(frame);
    const raster = { ...shapeOf(frame), stride, address: this.reserve(stride * frame.height) };
    paste(this.work, frame, raster, { left: 0, top: 0 });
    return raster;
  }

  private reserve(bytes: number): number {
    if (bytes > MAX_SHARING_BYTES) return this.work.allocate(bytes).address;
    if (!this.block || this.usedBytes + bytes > SHARED_BLOCK_BYTES) {
      this.block = this.work.allocate(SHARED_BLOCK_BYTES);
      this.usedBytes = 0;
    }
    this.usedBytes += bytes;
    return this.block.address + this.usedBytes - bytes;
  }
}
