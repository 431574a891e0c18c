// Compresses colour indices with GIF's variable-width LZW (GIF89a, appendix F).
import { ByteWriter } from '../../../bytes/byte-writer.js';
import type { Workspace } from '../../../kernels/workspace.js';
import { MAX_CODES } from '../lzw.js';

const MAX_SUB_BLOCK_BYTES = 255;
const LEAST_ROOT_WIDTH = 2;
const PIXELS_BETWEEN_STOP_CHECKS = 1 << 16;
/** This is Knuth's multiplier, 2 ** 32 over the golden ratio. */
const HASH_FACTOR = 0x9e3779b1;
/** A slot holds a string's key above its code. The key is the code of its prefix, and its last index. */
const CODE_BITS = 12;

/** Packs codes into sub-blocks, the first bit lowest. */
class CodeWriter {
  private readonly block = new Uint8Array(MAX_SUB_BLOCK_BYTES);
  private filled = 0;
  private bits = 0;
  private bitCount = 0;

  constructor(private readonly out: ByteWriter) {}

  write(code: number, width: number): void {
    this.bits |= code << this.bitCount;
    for (this.bitCount += width; this.bitCount >= 8; this.bitCount -= 8) {
      this.block[this.filled++] = this.bits;
      this.bits >>= 8;
      if (this.filled === MAX_SUB_BLOCK_BYTES) this.flush();
    }
  }

  finish(): Uint8Array {
    if (this.bitCount > 0) this.write(0, 8 - this.bitCount);
    if (this.filled > 0) this.flush();
    return this.out.u8(0).finish();
  }

  private flush(): void {
    this.out.u8(this.filled).bytes(this.block.subarray(0, this.filled));
    this.filled = 0;
  }
}

/** Gives an image's data: the minimum code size, and the sub-blocks. Every index is below `colorCount`. */
export function compressIndices(work: Workspace, indices: Uint8Array, colorCount: number): Uint8Array {
  const rootWidth = Math.max(LEAST_ROOT_WIDTH, Math.ceil(Math.log2(colorCount)));
  const clearCode = 1 << rootWidth;
  // The table is at most a quarter full, and no larger than that takes, so that a tiny frame is quick.
  const slotBits = 2 + Math.ceil(Math.log2(Math.min(MAX_CODES, indices.length)));
  const slots = new Int32Array(1 << slotBits);
  const codes = new CodeWriter(new ByteWriter().u8(rootWidth));
  let width = rootWidth + 1;
  let nextCode = clearCode + 2;
  let prefix = indices[0]!;
  codes.write(clearCode, width);
  for (let at = 1; at < indices.length; at++) {
    if (at % PIXELS_BETWEEN_STOP_CHECKS === 0) work.checkStop();
    const key = (prefix << 8) | indices[at]!;
    let slot = Math.imul(key, HASH_FACTOR) >>> (32 - slotBits);
    while (slots[slot] !== 0 && slots[slot]! >>> CODE_BITS !== key) slot = (slot + 1) & (slots.length - 1);
    if (slots[slot] !== 0) {
      prefix = slots[slot]! & (MAX_CODES - 1);
      continue;
    }
    codes.write(prefix, width);
    prefix = indices[at]!;
    if (nextCode < MAX_CODES) {
      if (nextCode === 1 << width) width++;
      slots[slot] = (key << CODE_BITS) | nextCode++;
    } else {
      codes.write(clearCode, width);
      slots.fill(0);
      width = rootWidth + 1;
      nextCode = clearCode + 2;
    }
  }
  codes.write(prefix, width);
  // A decoder defines one more string after the last code, and may widen its codes for it.
  codes.write(clearCode + 1, nextCode === 1 << width && nextCode < MAX_CODES ? width + 1 : width);
  return codes.finish();
}
