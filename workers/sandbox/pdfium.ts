// PDFium, without its JavaScript glue. It can copy and grow its memory and jump out of a call; every system call fails.
import { malformed, PixelgateError } from '../../src/errors.js';
import type { PdfiumEngine } from '../../src/image/codec/engines.js';
import { MemorySnapshot } from '../../src/image/kernels/snapshot.js';
import { readPackageFile, refuse } from './glue.js';
import { heapOf, type Allocator } from './heap.js';
import type { MemoryMeter } from './meter.js';

export const PDFIUM_MODULE = '@embedpdf/pdfium/pdfium.wasm';
/** These are WASI's numbers, which Emscripten's system calls give negated. */
const Errno = { badDescriptor: 8, noEntry: 44 } as const;
const LONG_JUMP = new Error('longjmp');

type CFunction = (...args: number[]) => number;
interface Exports extends Allocator {
  memory: WebAssembly.Memory;
  __indirect_function_table: WebAssembly.Table;
  __wasm_call_ctors(): void;
  emscripten_stack_init(): void;
  emscripten_stack_get_current(): number;
  _emscripten_stack_restore(top: number): void;
  setThrew(threw: number, value: number): void;
  FPDF_InitLibrary(): void;
}

export interface ResettablePdfium extends PdfiumEngine {
  reset(): void;
}

export function loadPdfium(meter: MemoryMeter): ResettablePdfium {
  const bytes = (): Uint8Array => new Uint8Array(wasm.memory.buffer);
  /** FreeType and libjpeg report errors by `longjmp`. Emscripten makes each call that one may leave through this. */
  const invoke = (index: number, ...args: number[]): number => {
    const top = wasm.emscripten_stack_get_current();
    try {
      return (wasm.__indirect_function_table.get(index) as CFunction)(...args);
    } catch (error) {
      if (error !== LONG_JUMP) throw error;
      wasm._emscripten_stack_restore(top);
      wasm.setThrew(1, 0);
      return 0;
    }
  };
  const allowed: Record<string, (...args: number[]) => unknown> = {
    _emscripten_memcpy_js: (to, from, length) =>
      void bytes().copyWithin(to! >>> 0, from! >>> 0, (from! >>> 0) + length!),
    emscripten_resize_heap(length) {
      meter.growTo(wasm.memory, length! >>> 0);
      return 1;
    },
    _emscripten_throw_longjmp() {
      throw LONG_JUMP;
    },
    environ_sizes_get(count, size) {
      for (const at of [count!, size!]) bytes().fill(0, at, at + 4);
      return 0;
    },
    environ_get: () => 0,
    // With no clock, a page always comes out the same.
    emscripten_date_now: () => 0,
    _tzset_js() {},
    _localtime_js() {},
    _gmtime_js() {},
  };
  const standIn = (name: string): ((...args: number[]) => unknown) => {
    if (name.startsWith('invoke_')) return invoke as CFunction;
    if (name.startsWith('__syscall_')) return () => -Errno.noEntry;
    return name.startsWith('fd_') ? () => Errno.badDescriptor : () => refuse(name);
  };
  const module = new WebAssembly.Module(readPackageFile(PDFIUM_MODULE));
  const imports = Object.fromEntries(
    WebAssembly.Module.imports(module).map(({ name }) => [name, allowed[name] ?? standIn(name)]),
  );
  const { exports } = new WebAssembly.Instance(module, { env: imports, wasi_snapshot_preview1: imports });
  const wasm = exports as unknown as Exports;
  meter.charge(wasm.memory.buffer.byteLength);
  wasm.emscripten_stack_init();
  wasm.__wasm_call_ctors();
  wasm.FPDF_InitLibrary();
  const snapshot = new MemorySnapshot(wasm.memory);
  const stackTop = wasm.emscripten_stack_get_current();
  let isUsed = false;
  const malloc = (length: number): number => {
    isUsed = true;
    return wasm.malloc(length) >>> 0;
  };
  return {
    heap: heapOf(wasm.memory, { malloc, free: wasm.free }, meter),
    call(name, ...args) {
      isUsed = true;
      try {
        return (exports[name] as CFunction)(...args);
      } catch (error) {
        throw error instanceof PixelgateError ? error : malformed('the PDF cannot be drawn', error);
      }
    },
    reset() {
      wasm._emscripten_stack_restore(stackTop);
      if (isUsed) snapshot.restore();
      isUsed = false;
    },
  };
}
