// icodec's build of libjxl's encoder. It is given pixels only, but is fenced like the decoders.
import type { JxlEncoder } from '../../src/codecs/engines.js';
import { loadGlue, readPackageFile, refuse } from './glue.js';
import type { MemoryMeter } from './meter.js';

export const JXL_MODULE = '#jxl/jxl-enc.wasm';

type Receive = (instance: WebAssembly.Instance) => WebAssembly.Exports;
type Library = { encode(...args: Parameters<JxlEncoder>): Uint8Array | string | null };

export async function loadJxl(meter: MemoryMeter): Promise<JxlEncoder> {
  const start = loadGlue('#jxl/jxl-enc.js', {
    // The module can construct whatever it finds here, and can read no property.
    global: Object.assign(Object.create(null), { Uint8Array }),
    names: {
      Function: { prototype: Function.prototype },
      WebAssembly: { RuntimeError: WebAssembly.RuntimeError },
      setTimeout: () => refuse('timers'),
    },
  });
  const library = await (start as (config: object) => Promise<Library>)({
    instantiateWasm(imports: WebAssembly.Imports, receive: Receive) {
      const instance = new WebAssembly.Instance(new WebAssembly.Module(readPackageFile(JXL_MODULE)), imports);
      meter.claim(
        Object.values(instance.exports).find((value) => value instanceof WebAssembly.Memory)!.buffer.byteLength,
      );
      return receive(instance);
    },
  });
  return (...args) => {
    const result = library.encode(...args);
    if (result instanceof Uint8Array) return result;
    throw new Error(`libjxl could not encode: ${result}`);
  };
}
