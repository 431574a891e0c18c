import { malformed } from '../../src/errors.js';
import type { HeifEngine } from '../../src/image/codec/engines.js';
import { MemorySnapshot } from '../../src/image/kernels/snapshot.js';
import { instantiator, loadGlue, refuse } from './glue.js';
import { heapOf } from './heap.js';
import type { MemoryMeter } from './meter.js';

export const HEIF_MODULE = 'libheif-js/libheif-wasm/libheif.wasm';

type CFunction = (...args: number[]) => number;

export interface ResettableHeif extends HeifEngine {
  /** Puts memory back as it was at the start, or throws. libde265 leaves parts of a damaged picture unwritten. */
  reset(): void;
}

export function loadHeif(meter: MemoryMeter): ResettableHeif {
  let memory!: WebAssembly.Memory;
  const start = loadGlue('libheif-js/libheif-wasm/libheif.js', {
    names: { Function: { prototype: Function.prototype }, WebAssembly: { RuntimeError: WebAssembly.RuntimeError } },
  });
  const library = (start as (config: object) => Record<string, CFunction | undefined>)({
    instantiateWasm: instantiator(HEIF_MODULE, (own) => {
      memory = own;
      meter.charge(own.buffer.byteLength);
    }),
  });
  const heap = heapOf(memory, { malloc: library._malloc!, free: library._free! }, meter);
  const snapshot = new MemorySnapshot(memory);
  let isUsed = false;
  const engine: ResettableHeif = {
    heap,
    isBroken: false,
    call(name, ...args) {
      isUsed = true;
      try {
        return (library[`_${name}`] ?? refuse(name))(...args);
      } catch (error) {
        engine.isBroken = true;
        throw malformed('its pixel data cannot be decoded', error);
      }
    },
    reset() {
      if (engine.isBroken) throw new Error('A call into libde265 was thrown out of');
      if (isUsed) snapshot.restore();
      isUsed = false;
    },
  };
  return engine;
}
