import type { Heap } from '../../src/image/codec/engines.js';
import type { MemoryMeter } from './meter.js';

const MAX_ALLOCATION = 2 ** 31 - 1;

export interface Allocator {
  malloc(length: number): number;
  free(address: number): void;
}

export function heapOf(memory: WebAssembly.Memory, { malloc, free }: Allocator, meter: MemoryMeter): Heap {
  return {
    bytes: () => new Uint8Array(memory.buffer),
    allocate(length) {
      const address = length <= MAX_ALLOCATION ? malloc(length) : 0;
      if (address === 0) throw meter.refuse();
      return { address, [Symbol.dispose]: () => free(address) };
    },
  };
}
