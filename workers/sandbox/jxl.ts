// icodec's build of libjxl's encoder. It is given pixels only, but is sandboxed like the decoders.
import type { JxlEncoder } from '../../src/image/codec/engines.js';
import { MemorySnapshot } from '../../src/image/kernels/snapshot.js';
import { instantiator, loadGlue, refuse } from './glue.js';
import type { MemoryMeter } from './meter.js';

export const JXL_MODULE = '#jxl/jxl-enc.wasm';

/** The module wants every field; -1 leaves one to libjxl. */
// prettier-ignore
const JXL_DEFAULTS = {
  bitDepth: 8, lossless: false, quality: 90, alphaQuality: 100, effort: 1, decodingSpeed: 0, photonNoiseIso: 0,
  modular: false, lossyPalette: false, gaborish: -1, epf: -1, progressiveDC: -1, progressiveAC: -1, qProgressiveAC: -1,
  brotliEffort: -1, responsive: -1, paletteColors: -1, iterations: -1, modularColorspace: -1, modularPredictor: -1,
};

type Library = { encode(...args: Parameters<JxlEncoder>): Uint8Array | string | null };

export interface ResettableJxl {
  encode: JxlEncoder;
  reset(): void;
}

export async function loadJxl(meter: MemoryMeter): Promise<ResettableJxl> {
  let memory!: WebAssembly.Memory;
  // The glue writes its own call stubs as source text. That is allowed only until one picture of ours has gone through.
  let isSealed = false;
  function StubCompiler(...source: string[]): unknown {
    return isSealed ? refuse('new code') : new Function(...source);
  }
  StubCompiler.prototype = Function.prototype;
  const start = loadGlue('#jxl/jxl-enc.js', {
    // The module can construct whatever it finds here, and can read no property.
    global: Object.assign(Object.create(null), { Uint8Array }),
    names: {
      Function: StubCompiler,
      WebAssembly: { RuntimeError: WebAssembly.RuntimeError },
      setTimeout: () => refuse('timers'),
    },
  });
  const library = await (start as (config: object) => Promise<Library>)({
    instantiateWasm: instantiator(JXL_MODULE, (own) => meter.charge((memory = own).buffer.byteLength)),
  });
  library.encode(new Uint8Array(4), 1, 1, { ...JXL_DEFAULTS, lossless: true });
  isSealed = true;
  const snapshot = new MemorySnapshot(memory);
  let isUsed = false;
  return {
    encode(pixels, width, height, settings) {
      isUsed = true;
      const result = library.encode(pixels, width, height, { ...JXL_DEFAULTS, ...settings });
      if (result instanceof Uint8Array) return result;
      throw new Error(`libjxl could not encode: ${result}`);
    },
    reset() {
      if (isUsed) snapshot.restore();
      isUsed = false;
    },
  };
}
