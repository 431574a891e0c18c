// The float planes of one tile. Each has a margin on every side, which a filter fills before it reads there.
import type { Size } from '../../geometry.js';
import type { Address } from '../../kernels/kernels.js';
import type { Block, Workspace } from '../../kernels/workspace.js';
import { kernelsOf, type ButteraugliKernels } from './kernels.js';

/** This is the radius of the widest blur. */
const MARGIN = 16;
/** Kernels take this many floats at once. */
const RUN = 16;
/** A Gaussian is cut off at this many sigmas. */
const REACH_IN_SIGMAS = 2.25;

function gaussian(sigma: number): Float32Array {
  const radius = Math.floor(REACH_IN_SIGMAS * sigma);
  const weights = Array.from({ length: 2 * radius + 1 }, (_, tap) => Math.exp(-(((tap - radius) / sigma) ** 2) / 2));
  const sum = weights.reduce((total, weight) => total + weight);
  return Float32Array.from(weights, (weight) => weight / sum);
}

/** Near an edge some weights fall outside, and these factors make up for them. */
function edgeFactors(weights: Float32Array, length: number): Float32Array {
  const radius = weights.length >> 1;
  return Float32Array.from({ length }, (_, at) => {
    const inside = weights.subarray(Math.max(0, radius - at), radius + length - at);
    return inside.length === weights.length ? 1 : 1 / inside.reduce((total, weight) => total + weight);
  });
}

/** The edge sample is the first to be repeated. */
function reflect(index: number, length: number): number {
  const folded = ((index % (2 * length)) + 2 * length) % (2 * length);
  return folded < length ? folded : 2 * length - 1 - folded;
}

export class Tile implements Size, Disposable {
  readonly kernels: ButteraugliKernels;
  readonly floats: Float32Array;
  readonly rowBytes: number;
  readonly planeBytes: number;
  /** A kernel that is given this many bytes covers every pixel of a plane. */
  readonly bytes: number;
  private readonly blocks: Block[] = [];
  private readonly blurredAcross: Address;

  constructor(
    readonly work: Workspace,
    readonly width: number,
    readonly height: number,
  ) {
    this.kernels = kernelsOf(work);
    this.floats = new Float32Array(work.bytes.buffer);
    this.rowBytes = 4 * (RUN * Math.ceil(width / RUN) + 2 * MARGIN);
    this.planeBytes = this.rowBytes * (height + 2 * MARGIN + 1);
    this.bytes = this.rowBytes * height;
    this.blurredAcross = this.planes(1)[0]!;
  }

  [Symbol.dispose](): void {
    for (const block of this.blocks) block[Symbol.dispose]();
  }

  /** Gives the address of the first pixel of each. They are zeroed, and lie `planeBytes` apart. */
  planes(count: number): Address[] {
    const block = this.work.allocate(count * this.planeBytes);
    this.blocks.push(block);
    const first = block.address + MARGIN * (this.rowBytes + 4);
    return Array.from({ length: count }, (_, index) => first + index * this.planeBytes);
  }

  /** Fills the `radius` pixels round a plane with a value, or with the plane's mirror image. */
  pad(plane: Address, radius: number, filling: number | 'mirror'): void {
    const { floats, width, height } = this;
    const stride = this.rowBytes / 4;
    const first = plane / 4;
    for (let row = first; row < first + height * stride; row += stride) {
      for (let step = 1; step <= radius; step++) {
        const beyond = width - 1 + step;
        floats[row - step] = filling === 'mirror' ? floats[row + reflect(-step, width)]! : filling;
        floats[row + beyond] = filling === 'mirror' ? floats[row + reflect(beyond, width)]! : filling;
      }
    }
    const startOf = (y: number): number => first + y * stride - MARGIN;
    for (let step = 1; step <= radius; step++) {
      for (const y of [-step, height - 1 + step]) {
        if (filling !== 'mirror') floats.fill(filling, startOf(y), startOf(y + 1));
        else floats.copyWithin(startOf(y), startOf(reflect(y, height)), startOf(reflect(y, height) + 1));
      }
    }
  }

  /** Without `mirror`, only the pixels inside the tile are averaged. */
  blur(from: Address, sigma: number, to: Address, edges?: 'mirror'): void {
    const { kernels, rowBytes, blurredAcross, bytes } = this;
    this.work.checkStop();
    const weights = gaussian(sigma);
    const radius = weights.length >> 1;
    using placed = this.work.place(weights);
    this.pad(from, radius, edges ?? 0);
    kernels.convolveRow(from - 4 * radius, 4, placed.address, weights.length, blurredAcross, bytes);
    this.pad(blurredAcross, radius, edges ?? 0);
    kernels.convolveRow(blurredAcross - radius * rowBytes, rowBytes, placed.address, weights.length, to, bytes);
    if (edges) return;
    using across = this.work.place(edgeFactors(weights, this.width));
    edgeFactors(weights, this.height).forEach((factor, y) =>
      kernels.scaleRow(to + y * rowBytes, across.address, factor, 4 * this.width),
    );
  }
}
