import { malformed } from '../../../../errors.js';
import { ByteReader } from '../../../bytes/byte-reader.js';
import { CRC_TABLES } from '../../../bytes/crc32.js';
import type { Job } from '../../../codec/codec.js';
import type { PngStructure } from '../parser/chunks.js';

const PIXEL_CHUNKS = ['PLTE', 'IDAT', 'fcTL', 'fdAT'];
const TYPE_BYTES = 4;
const WINDOW_BYTES = 64 * 1024;

export function verifyChecksums(bytes: Uint8Array, { chunks }: PngStructure, { work, warn }: Job): void {
  const file = ByteReader.of(bytes);
  using tables = work.place(CRC_TABLES);
  using window = work.allocate(WINDOW_BYTES);
  for (const { type, data } of chunks) {
    const end = data.offset + data.length;
    let crc = 0;
    for (let at = data.offset - TYPE_BYTES; at < end; at += WINDOW_BYTES) {
      work.checkStop();
      const part = bytes.subarray(at, Math.min(end, at + WINDOW_BYTES));
      window.bytes.set(part);
      crc = work.kernels.crc32(crc, window.address, window.address + part.length, tables.address);
    }
    if (crc >>> 0 === file.seek(end).u32()) continue;
    if (PIXEL_CHUNKS.includes(type)) throw malformed(`the PNG's ${type} chunk fails its checksum`);
    warn('metadata_damaged');
  }
}
