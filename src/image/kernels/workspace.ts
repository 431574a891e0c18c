import { failure } from '../../errors.js';
import { instantiateKernels, type Kernels } from './kernels.js';

const PAGE_BYTES = 65_536;
/** Addresses stay positive as 32-bit integers. */
const MAX_CAPACITY = 2 ** 31 - PAGE_BYTES;
const ALIGNMENT = 64;
/** Kernels work in whole vectors, and may run this far past a block. */
export const SLACK_BYTES = 64;

/** Zeroed bytes that kernels can reach. */
export interface Block extends Disposable {
  address: number;
  bytes: Uint8Array;
}

interface Extent {
  start: number;
  end: number;
}

/**
 * The kernels and the memory they work in, which holds every pixel outside a third-party codec. The memory is mapped
 * at its full size, so views of it never detach; only pages that are used become resident.
 */
export class Workspace {
  readonly kernels: Kernels;
  readonly bytes: Uint8Array;
  /** Throws once the job is cancelled. Loops call it at every strip, tile and frame. */
  checkStop: () => void = () => {};
  private readonly base: number;
  /** This is the kernels' own memory, with their tables and their scratch space, as it was before any job. */
  private readonly statics: Uint8Array;
  /** The extents are kept in address order. */
  private taken: Extent[] = [];
  private everUsed: number;
  /** Everything from here on is zero. */
  private dirtyEnd: number;

  /** `charge` is asked before more memory is touched, and may throw. */
  constructor(
    capacity: number,
    private readonly charge: (bytes: number) => void = () => {},
  ) {
    const pages = Math.ceil(Math.min(capacity, MAX_CAPACITY) / PAGE_BYTES);
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
    this.kernels = instantiateKernels(memory);
    this.bytes = new Uint8Array(memory.buffer);
    this.base = this.everUsed = this.dirtyEnd = Math.ceil(this.kernels.heapBase() / ALIGNMENT) * ALIGNMENT;
    this.statics = this.bytes.slice(0, this.base);
  }

  allocate(length: number): Block {
    const size = Math.ceil((length + SLACK_BYTES) / ALIGNMENT) * ALIGNMENT;
    let index = 0;
    let start = this.base;
    while (index < this.taken.length && this.taken[index]!.start - start < size) start = this.taken[index++]!.end;
    const extent = { start, end: start + size };
    if (extent.end > this.everUsed) this.charge(extent.end - this.everUsed);
    if (!(extent.end <= this.bytes.length))
      throw failure('limit_exceeded', 'The job needs more memory than a worker can address.');
    this.bytes.fill(0, start, Math.min(extent.end, this.dirtyEnd));
    this.dirtyEnd = Math.max(this.dirtyEnd, extent.end);
    this.everUsed = Math.max(this.everUsed, extent.end);
    this.taken.splice(index, 0, extent);
    return {
      address: start,
      bytes: this.bytes.subarray(start, start + length),
      [Symbol.dispose]: () => void (this.taken = this.taken.filter((other) => other !== extent)),
    };
  }

  /** A copy of `values` where kernels can read it. */
  place(values: ArrayBufferView): Block {
    const block = this.allocate(values.byteLength);
    block.bytes.set(new Uint8Array(values.buffer, values.byteOffset, values.byteLength));
    return block;
  }

  /** Frees whatever a finished job left behind. */
  releaseAll(): void {
    this.taken = [];
    // Zeroing is what keeps one upload's pixels out of the next one's output, even if a kernel reads past its block.
    this.bytes.fill(0, this.base, this.dirtyEnd);
    this.bytes.set(this.statics);
    this.dirtyEnd = this.base;
  }
}
