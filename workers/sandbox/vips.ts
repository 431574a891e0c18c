import type { VipsEngine } from '../../src/image/codec/engines.js';
import { MemorySnapshot } from '../../src/image/kernels/snapshot.js';
import { readPackageFile } from './glue.js';
import { heapOf, type Allocator } from './heap.js';
import type { MemoryMeter } from './meter.js';
import { INITIAL_PAGES, openVipsSandbox, type VipsSandbox } from './vips-sandbox.js';

export const VIPS_MODULES = ['vips.wasm', 'vips-heif.wasm', 'vips-jxl.wasm'];
const LOADERS = ['Jpeg', 'Webp', 'Heif', 'Jxl', 'Tiff'].map((format) => `VipsForeignLoad${format}Buffer`);
/** env.memory, shared and with a maximum, of at least 4096 pages. */
const MEMORY_IMPORT = Buffer.from('\x03env\x06memory\x02\x03\x80\x20', 'latin1');

/** Lets the heap start small, so that its size tells what jobs have used and a low ceiling can hold. */
export function lowerMemoryMinimum(wasm: Buffer): void {
  const at = wasm.indexOf(MEMORY_IMPORT);
  if (at < 0) throw new Error('This build of wasm-vips does not import its memory as expected, so it cannot be capped');
  wasm.set([0x80 | (INITIAL_PAGES & 0x7f), INITIAL_PAGES >> 7], at + MEMORY_IMPORT.length - 2);
}

export interface ResettableVips extends VipsEngine, Pick<VipsSandbox, 'parts'> {
  /** Puts memory back as it was at the start, or throws. */
  reset(): Promise<void>;
}

export async function loadVips(meter: MemoryMeter): Promise<ResettableVips> {
  const files = new Map(VIPS_MODULES.map((name) => [name, readPackageFile(`wasm-vips/${name}`)]));
  // The other modules are plug-ins, which take the memory as they find it.
  lowerMemoryMinimum(files.get(VIPS_MODULES[0]!)!);
  const { start, seal, threads, parts } = openVipsSandbox(meter, files);
  const api = await start({ dynamicLibraries: VIPS_MODULES.slice(1) });
  seal();
  api.concurrency(1);
  // A cached operation would keep one upload's pixels while the next is decoded.
  api.Cache.max(0);
  api.operationBlock('VipsForeignLoad', true);
  for (const loader of LOADERS) api.operationBlock(loader, false);
  // The first operation sets up the table of all of them, which would otherwise be done again for every job.
  api.Image.black(1, 1).delete();
  // No thread has been started yet, so this memory is the whole state of the library.
  const snapshot = new MemorySnapshot(parts.memory!);
  return {
    api,
    parts,
    heap: heapOf(parts.memory!, parts.exports as unknown as Allocator, meter),
    async reset() {
      // This ends the threads that wait in its pool. A thread's own stack cannot be restored.
      api.shutdown();
      if (!(await threads.becomeIdle())) throw new Error('A thread of libvips did not end');
      snapshot.restore();
    },
  };
}
