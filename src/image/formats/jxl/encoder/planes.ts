// The float planes in which one group is worked on, as `assembly/shared/layout.ts` lays them out.
import type { Size } from '../../../geometry.js';
import type { Address } from '../../../kernels/kernels.js';
import type { Block, Workspace } from '../../../kernels/workspace.js';
import { BLOCK_SIDE, GROUP_PIXELS, MARGIN } from '../grid.js';

export const ROW_FLOATS = GROUP_PIXELS + 2 * MARGIN;
export const ROW_BYTES = 4 * ROW_FLOATS;
export const PLANE_BYTES = ROW_FLOATS * ROW_BYTES;
/** This leads from the corner of a plane's margin to the group's first pixel. */
export const MARGIN_BYTES = MARGIN * (ROW_BYTES + 4);
/** Our channels are Y, X and B, in the order that blocks have them. Headers and pictures have X first. */
export const HEADER_ORDER = [1, 0, 2];
/** The planes are those of the metrics, in which X is enlarged, each channel is moved up, and B has Y taken out. */
export const PLANE_SCALES = [1, 14, 1];
export const PLANE_OFFSETS = [0.01, 0.42, 0];

/** A filter has its middle tap and then the three on one side. */
export type Taps = [number, number, number, number];

export function normalised(taps: Taps): Taps {
  const sum = taps[0] + 2 * (taps[1] + taps[2] + taps[3]);
  return taps.map((tap) => tap / sum) as Taps;
}

export function gaussian(sigma: number): Taps {
  return normalised([0, 1, 2, 3].map((x) => Math.exp(-0.5 * (x / sigma) ** 2)) as Taps);
}

export function planeOf(picture: Address, channel: number): Address {
  return picture + PLANE_BYTES * HEADER_ORDER[channel]!;
}

/** Holds the memory that is used again for every group. Each part has a name, and is allocated when first asked for. */
export class Planes implements Disposable {
  /** This views the whole workspace. */
  readonly floats: Float32Array;
  /** This is the size of the group at hand in pixels, rounded up to whole blocks. */
  size: Size = { width: 0, height: 0 };
  private readonly parts = new Map<string, Block>();

  constructor(readonly work: Workspace) {
    this.floats = new Float32Array(work.bytes.buffer);
  }

  [Symbol.dispose](): void {
    for (const part of this.parts.values()) part[Symbol.dispose]();
  }

  get blocks(): Size {
    return { width: this.size.width / BLOCK_SIDE, height: this.size.height / BLOCK_SIDE };
  }

  /** These are the group's width and height with its margins. */
  get outer(): [width: number, height: number] {
    return [this.size.width + 2 * MARGIN, this.size.height + 2 * MARGIN];
  }

  /** A name must always come with the same length. */
  memory(name: string, length: number): Address {
    if (!this.parts.has(name)) this.parts.set(name, this.work.allocate(length));
    return this.parts.get(name)!.address;
  }

  numbers(name: string, count: number): Float32Array {
    return new Float32Array(this.floats.buffer, this.memory(name, 4 * count), count);
  }

  place(name: string, values: ArrayLike<number>): Address {
    const placed = this.numbers(name, values.length);
    placed.set(values);
    return placed.byteOffset;
  }

  planes(name: string, count: number): Address {
    return this.memory(name, count * PLANE_BYTES) + MARGIN_BYTES;
  }

  /** Filters a plane with its margins. */
  filter(from: Address, to: Address, taps: Taps): void {
    this.work.kernels.filterJxlPlane(from - MARGIN_BYTES, to - MARGIN_BYTES, ...this.outer, this.place('taps', taps));
  }

  filterPicture(from: Address, name: string, taps: Taps): Address {
    const to = this.planes(name, 3);
    for (const channel of HEADER_ORDER) this.filter(planeOf(from, channel), planeOf(to, channel), taps);
    return to;
  }

  /** Gives the corners of two planes with margins: the local means of a plane, and of twice its squares. */
  moments(plane: Address, taps: Taps): [means: Address, squares: Address] {
    const means = this.planes('moments', 3);
    const squares = means + PLANE_BYTES;
    const spare = means + 2 * PLANE_BYTES;
    const [from, sums, differences] = [plane, spare, means].map((each) => each - MARGIN_BYTES);
    this.work.kernels.squareJxlPlanes(from!, from!, sums!, differences!, ...this.outer);
    this.filter(spare, squares, taps);
    this.filter(plane, means, taps);
    return [means - MARGIN_BYTES, squares - MARGIN_BYTES];
  }
}
