// The sandbox around wasm-vips, which stands in the worker and in every thread that libvips starts.
import { parentPort, type Worker } from 'node:worker_threads';
import type Vips from 'wasm-vips';
import { EmvalGuard, guardImport, type Imports } from './emval.js';
import { loadGlue, refuse } from './glue.js';
import type { MemoryMeter } from './meter.js';
import { VipsThreads } from './vips-threads.js';

/** The module's data and stack fit in this many pages of 64 KiB. It asks for 256 MiB only to save growing. */
export const INITIAL_PAGES = 256;

export interface VipsSandbox {
  start: typeof Vips;
  /** Call once started: from then on no code can be compiled or registered. */
  seal(): void;
  isSealed(): boolean;
  threads: VipsThreads;
  /** These parts of the main module are filled in once it has started. */
  parts: { memory?: WebAssembly.Memory; exports?: WebAssembly.Exports; imports?: Imports };
}

/** `files` are the WebAssembly modules, which only the worker itself loads; a thread is sent them compiled. */
export function openVipsSandbox(meter: MemoryMeter, files?: Map<string, Uint8Array>): VipsSandbox {
  const isThread = !files;
  const emval = new EmvalGuard();
  const threads = new VipsThreads(meter);
  const parts: VipsSandbox['parts'] = {};
  let isSealed = false;
  const unlessSealed = <T>(what: string, run: () => T): T => (isSealed ? refuse(what) : run());

  const guard = (imports: WebAssembly.Imports): WebAssembly.Imports => {
    if (parts.imports || !imports.wasi_snapshot_preview1) return imports;
    const env = (parts.imports = imports.env as Imports);
    emval.guard(env);
    for (const name of Object.keys(env)) {
      // Registering a type turns its name into source code. A thread has no use for types or values at all.
      if (name.startsWith('_embind_'))
        guardImport(
          env,
          name,
          (original, ...args) => isThread || unlessSealed('new bindings', () => original(...args)),
        );
      else if (isThread && name.startsWith('_emval_'))
        guardImport(env, name, () => refuse('JavaScript values in a thread'));
    }
    return imports;
  };

  const guardedWebAssembly = Object.create(WebAssembly, {
    Memory: {
      value: function (limits: WebAssembly.MemoryDescriptor): WebAssembly.Memory {
        parts.memory = unlessSealed(
          'more memories',
          () => new WebAssembly.Memory({ ...limits, initial: INITIAL_PAGES }),
        );
        meter.charge(parts.memory.buffer.byteLength);
        return parts.memory;
      },
    },
    Module: {
      value: new Proxy(WebAssembly.Module, {
        construct: (Module, [bytes]) => unlessSealed('new modules', () => new Module(bytes)),
      }),
    },
    Instance: {
      value: new Proxy(WebAssembly.Instance, {
        construct: (Instance, [module, imports]) => new Instance(module, guard(imports)),
      }),
    },
    instantiate: {
      value: async (source: BufferSource, imports: WebAssembly.Imports) => {
        const loaded = await unlessSealed('new modules', () => WebAssembly.instantiate(source, guard(imports)));
        parts.exports ??= loaded.instance?.exports;
        return loaded;
      },
    },
  }) as unknown;

  const seal = (): void => {
    isSealed = true;
    files?.clear();
  };
  const start = loadGlue('wasm-vips', {
    files,
    global: emval.global,
    modules: {
      worker_threads: {
        isMainThread: !isThread,
        workerData: isThread ? 'em-pthread' : null,
        parentPort: isThread ? parentPort : null,
      },
    },
    names: {
      WebAssembly: guardedWebAssembly,
      Worker: function (): Worker {
        return isThread ? refuse('threads within a thread') : threads.start();
      },
      // A thread's first message says that it has loaded.
      postMessage: (message: unknown) => {
        seal();
        if (isThread) parentPort!.postMessage(message);
      },
    },
  }) as typeof Vips;
  return { start, seal, isSealed: () => isSealed, threads, parts };
}
