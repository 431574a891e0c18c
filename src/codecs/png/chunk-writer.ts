import { ByteWriter } from '../../bytes/byte-writer.js';
import { crc32 } from '../../bytes/crc32.js';
import { PNG_SIGNATURE, type PngHeader } from '../../identify/png-chunks.js';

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

  chunk(type: string, parts: readonly (string | ArrayLike<number>)[]): this {
    const start = this.out.u32(parts.reduce((sum, part) => sum + part.length, 0)).position;
    for (const part of [type, ...parts]) void (typeof part === 'string' ? this.out.latin1(part) : this.out.bytes(part));
    this.out.u32(crc32(this.out.finish().subarray(start)));
    return this;
  }

  finish(): Uint8Array {
    return this.chunk('IEND', []).out.finish();
  }
}
