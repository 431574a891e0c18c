// The arithmetic encoder of ITU-T H.265 9.3.5. Its tables are read from the kernels' source: FFmpeg judges the result.
import { readFileSync } from 'node:fs';

function tableOf(file, name) {
  const source = new URL(`../../../src/image/formats/heif/assembly/hevc/shared/${file}.ts`, import.meta.url);
  return new RegExp(`${name} = .*\\(\\[([^\\]]+)`).exec(readFileSync(source, 'utf8'))[1].match(/\d+/g).map(Number);
}

const LPS_RANGES = tableOf('cabac', 'LPS_RANGES');
const STATES_AFTER_LPS = tableOf('cabac', 'STATES_AFTER_LPS');
const INITIAL_VALUES = tableOf('contexts', 'INITIAL_VALUES');

// prettier-ignore
export const Context = {
  saoMerge: 0, saoType: 1, splitUnit: 2, bypass: 5, partMode: 6, previousMode: 7, chromaMode: 8, splitTransform: 9,
  cbfLuma: 12, cbfChroma: 14, qpDelta: 19, transformSkip: 21, lastX: 23, lastY: 41, greaterThan1: 105, greaterThan2: 129,
  chromaOffsetFlag: 137, chromaOffsetIndex: 138,
};

export function initialContexts(qp) {
  return INITIAL_VALUES.map((value) => {
    const level = ((((value >> 4) * 5 - 45) * Math.max(0, qp)) >> 4) + ((value & 15) << 3) - 16;
    const clipped = Math.max(1, Math.min(126, level));
    return clipped > 63 ? { state: clipped - 64, likely: 1 } : { state: 63 - clipped, likely: 0 };
  });
}

/** Writes to a `BitWriter`. Each method gives back the value that it wrote. */
export class CabacWriter {
  contexts = [];

  start(bits) {
    Object.assign(this, { bits, low: 0, range: 510, isFirstBit: true, outstanding: 0 });
  }

  bin(index, value) {
    const { state, likely } = this.contexts[index];
    const lpsRange = LPS_RANGES[4 * state + ((this.range >> 6) & 3)];
    this.range -= lpsRange;
    if (Number(value) === likely) this.contexts[index] = { state: Math.min(62, state + 1), likely };
    else {
      this.low += this.range;
      this.range = lpsRange;
      this.contexts[index] = { state: STATES_AFTER_LPS[state], likely: state === 0 ? 1 - likely : likely };
    }
    this.renormalise();
    return value;
  }

  bypass(value, count = 1) {
    for (let bit = count - 1; bit >= 0; bit--) {
      this.low = 2 * this.low + ((value >> bit) & 1) * this.range;
      this.settle(512);
    }
    return value;
  }

  unary(value, most = Infinity) {
    for (let bin = 0; bin < Math.min(value + 1, most); bin++) this.bypass(bin < value);
    return value;
  }

  expGolomb(value, order) {
    for (; this.bypass(value >= 2 ** order); order++) value -= 2 ** order;
    this.bypass(value, order);
  }

  /** A 1 ends the code on a whole byte. */
  terminate(value) {
    this.range -= 2;
    if (value) [this.low, this.range] = [this.low + this.range, 2];
    this.renormalise();
    if (!value) return value;
    this.put((this.low >> 9) & 1);
    this.bits.bits(((this.low >> 7) & 3) | 1, 2).align();
    return value;
  }

  renormalise() {
    for (; this.range < 256; this.range *= 2, this.low *= 2) this.settle(256);
  }

  settle(quarter) {
    if (this.low < quarter) return this.put(0);
    if (this.low >= 2 * quarter) this.put(1);
    else this.outstanding++;
    this.low -= this.low >= 2 * quarter ? 2 * quarter : quarter;
  }

  put(bit) {
    if (!this.isFirstBit) this.bits.flag(bit === 1);
    for (this.isFirstBit = false; this.outstanding > 0; this.outstanding--) this.bits.flag(bit === 0);
  }
}
