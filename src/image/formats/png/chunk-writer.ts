import { ByteWriter, type Part } from '../../bytes/byte-writer.js';
import { crc32 } from '../../bytes/crc32.js';
import { totalLength } from '../../bytes/span.js';
import { PNG_SIGNATURE, type PngHeader } from './parser/chunks.js';

export class PngWriter {
  private readonly out = new ByteWriter().latin1(PNG_SIGNATURE);

  constructor({ width, height, bitDepth, colorType, interlaced }: PngHeader) {
    this.chunk('IHDR', [
      new ByteWriter()
        .u32(width)
        .u32(height)
        .bytes([bitDepth, colorType, 0, 0, Number(interlaced)])
        .finish(),
    ]);
  }

  chunk(type: string, parts: readonly Part[]): this {
    const start = this.out.u32(totalLength(parts)).position;
    this.out.latin1(type).parts(parts);
    this.out.u32(crc32(this.out.finish().subarray(start)));
    return this;
  }

  finish(): Uint8Array {
    return this.chunk('IEND', []).out.finish();
  }
}
