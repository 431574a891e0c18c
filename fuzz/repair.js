// A mutated input would nearly always stop at a checksum, and never reach the code behind it.
import { crc32 } from 'node:zlib';

const SIGNATURE_BYTES = 8;
/** The length, the type and the CRC. */
const CHUNK_FRAME_BYTES = 12;

/** Gives a copy in which every whole chunk has the right CRC. The Adler sum needs none: it is read last. */
export function repairPng(file) {
  const repaired = Buffer.from(file);
  for (let start = SIGNATURE_BYTES; start + CHUNK_FRAME_BYTES <= repaired.length;) {
    const end = start + CHUNK_FRAME_BYTES + repaired.readUInt32BE(start);
    if (end <= repaired.length) repaired.writeUInt32BE(crc32(repaired.subarray(start + 4, end - 4)), end - 4);
    start = end;
  }
  return repaired;
}
