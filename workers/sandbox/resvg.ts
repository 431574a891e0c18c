// resvg, without its JavaScript glue. Its imports can only pass it the byte arrays of one drawing, and take its pixels.
import { malformed, PixelgateError } from '../../src/errors.js';
import type { DrawSvg } from '../../src/image/codec/engines.js';
import { applyMorphology } from '../../src/image/formats/svg/morphology.js';
import { MemorySnapshot } from '../../src/image/kernels/snapshot.js';
import { readPackageFile, refuse } from './glue.js';
import type { MemoryMeter } from './meter.js';
import { MORPHOLOGY_ARGUMENTS, MORPHOLOGY_IMPORT, repair } from './resvg-repairs.js';

export const RESVG_MODULE = '@resvg/resvg-wasm/index_bg.wasm';
/** This is the allocator's one `memory.grow`, between a shift by 16 and a comparison with -1. */
const GROW = { before: [0x41, 0x10, 0x76], instruction: [0x40, 0x00], after: [0x22, 0x01, 0x41, 0x7f, 0x46] };
/** A call of the third import, `buffer`, is as long and has the same type. */
const CALL_BUFFER = [0x10, 0x02];
/** No count of pages is as large, so that import can tell its two callers apart. */
const FIRST_HANDLE = 2 ** 20;
const PAGE_BYTES = 65_536;
const RESULT_BYTES = 16;
const MAX_MESSAGE_BYTES = 200;

interface Exports {
  memory: WebAssembly.Memory;
  __wbindgen_add_to_stack_pointer(bytes: number): number;
  resvg_new(result: number, svg: number, options: number, optionsLength: number, fonts: number): void;
  resvg_render(result: number, resvg: number): void;
  renderedimage_pixels(image: number): number;
}

export interface ResettableResvg {
  draw: DrawSvg;
  reset(): void;
}

/** Rust grows its memory by an instruction, which the meter cannot see. This makes it ask JavaScript. */
export function meterGrowth(wasm: Buffer): Buffer {
  const at = wasm.indexOf(Buffer.from([...GROW.before, ...GROW.instruction, ...GROW.after]));
  if (at < 0) throw new Error('This build of resvg does not grow its memory as expected, so it cannot be capped');
  wasm.set(CALL_BUFFER, at + GROW.before.length);
  return wasm;
}

export function loadResvg(meter: MemoryMeter): ResettableResvg {
  let values: unknown[] = [];
  const hold = (value: unknown): number => FIRST_HANDLE + values.push(value) - 1;
  const held = <T>(handle: number): T => values[handle - FIRST_HANDLE] as T;
  const bytesAt = (address: number, length: number): Uint8Array =>
    new Uint8Array(wasm.memory.buffer, address >>> 0, length >>> 0);
  const messageAt = (address: number, length: number): Error =>
    new Error(Buffer.from(bytesAt(address, Math.min(length, MAX_MESSAGE_BYTES))).toString());
  /** The allocator has been given this many pages since the last reset. The memory may have more. */
  let usedPages = 0;
  const takePages = (count: number): number => {
    meter.growTo(wasm.memory, (usedPages + count) * PAGE_BYTES);
    return (usedPages += count) - count;
  };
  const morphology = (argumentsAt: number, resultAt: number): void => {
    const wordsAt = (address: number, count: number): Uint32Array =>
      new Uint32Array(wasm.memory.buffer, address >>> 0, count);
    const [pixels = 0, width = 0, height = 0, columns = 0, rows = 0, dilates] = wordsAt(
      argumentsAt,
      MORPHOLOGY_ARGUMENTS.length,
    );
    const result = wordsAt(resultAt, width * height);
    result.set(wordsAt(pixels, result.length));
    const radii = { width: Math.min(width, columns) >> 1, height: Math.min(height, rows) >> 1 };
    applyMorphology(result, { width, height }, radii, dilates !== 0);
  };
  const allowed: Record<string, (...args: number[]) => unknown> = {
    __wbg_new_28c511d9baebfa89: (address, length) => hold(messageAt(address!, length!)),
    [MORPHOLOGY_IMPORT.name]: morphology,
    __wbindgen_memory: () => FIRST_HANDLE,
    __wbg_buffer_12d079cc21e14bdb: (value) => (value === FIRST_HANDLE ? FIRST_HANDLE : takePages(value!)),
    __wbg_newwithbyteoffsetandlength_aa4a17c33a06e5cb: (_, address, length) => hold(bytesAt(address!, length!)),
    // This stands for `new Uint8Array(value)`. The pixels need no copy, since they stay until the reset.
    __wbg_new_63b92bc8671ed464: (value) =>
      value === FIRST_HANDLE ? hold(bytesAt(0, wasm.memory.buffer.byteLength)) : value,
    __wbindgen_object_drop_ref: () => {},
    __wbg_values_839f3396d5aac002: (list) => hold(held<Uint8Array[]>(list!).values()),
    __wbg_next_196c84450b364254: (iterator) => hold(held<Iterator<Uint8Array>>(iterator!).next()),
    __wbg_done_298b57d23c0fc80c: (step) => Number(held<IteratorResult<Uint8Array>>(step!).done),
    __wbg_value_d93c65011f51a456: (step) => hold(held<IteratorResult<Uint8Array>>(step!).value),
    __wbg_instanceof_Uint8Array_2b3bbecd033d19f6: (value) => Number(held(value!) instanceof Uint8Array),
    __wbg_length_c20a40f15020d68a: (bytes) => held<Uint8Array>(bytes!).length,
    __wbg_set_a47bac70306a19a7: (to, from, at) => held<Uint8Array>(to!).set(held(from!), at! >>> 0),
  };
  const module = new WebAssembly.Module(meterGrowth(repair(readPackageFile(RESVG_MODULE))) as BufferSource);
  const wbg = Object.fromEntries(
    WebAssembly.Module.imports(module).map(({ name }) => [name, allowed[name] ?? (() => refuse(name))]),
  );
  const wasm = new WebAssembly.Instance(module, { wbg }).exports as unknown as Exports;
  meter.charge(wasm.memory.buffer.byteLength);
  const snapshot = new MemorySnapshot(wasm.memory);
  const firstPages = wasm.memory.buffer.byteLength / PAGE_BYTES;
  const stackTop = wasm.__wbindgen_add_to_stack_pointer(0);

  const reset = (): void => {
    if (values.length === 0) return;
    values = [];
    // After a trap, the stack pointer is wherever the trap left it.
    wasm.__wbindgen_add_to_stack_pointer(stackTop - wasm.__wbindgen_add_to_stack_pointer(0));
    snapshot.restore();
  };
  const resultOf = (call: (result: number) => void): number => {
    const result = wasm.__wbindgen_add_to_stack_pointer(-RESULT_BYTES);
    call(result);
    const [value, error, hasFailed] = new Int32Array(wasm.memory.buffer, result, 3);
    if (hasFailed) throw held(error!);
    return value!;
  };
  const draw: DrawSvg = (markup, fonts) => {
    reset();
    usedPages = firstPages;
    hold(wasm.memory);
    try {
      const resvg = resultOf((result) => wasm.resvg_new(result, hold(markup), 0, 0, hold(fonts)));
      return held(wasm.renderedimage_pixels(resultOf((result) => wasm.resvg_render(result, resvg))));
    } catch (error) {
      throw error instanceof PixelgateError ? error : malformed('the SVG cannot be drawn', error);
    }
  };
  return { draw, reset };
}
