const POLYNOMIAL = 0xedb88320;
const SLICES = 8;

// Slice k gives the effect of a byte that has k more bytes after it, so eight bytes are folded in at a time.
export const CRC_TABLES = new Int32Array(256 * SLICES);
for (let byte = 0; byte < 256; byte++) {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? POLYNOMIAL ^ (crc >>> 1) : crc >>> 1;
  CRC_TABLES[byte] = crc;
}
for (let i = 256; i < CRC_TABLES.length; i++)
  CRC_TABLES[i] = (CRC_TABLES[i - 256]! >>> 8) ^ CRC_TABLES[CRC_TABLES[i - 256]! & 0xff]!;

/** The CRC-32 of PNG and zlib. Not Node's, which is native code. */
export function crc32(data: Uint8Array): number {
  let crc = -1;
  let at = 0;
  for (; at + SLICES <= data.length; at += SLICES) {
    crc =
      CRC_TABLES[0x700 + ((crc ^ data[at]!) & 0xff)]! ^
      CRC_TABLES[0x600 + (((crc >>> 8) ^ data[at + 1]!) & 0xff)]! ^
      CRC_TABLES[0x500 + (((crc >>> 16) ^ data[at + 2]!) & 0xff)]! ^
      CRC_TABLES[0x400 + ((crc >>> 24) ^ data[at + 3]!)]! ^
      CRC_TABLES[0x300 + data[at + 4]!]! ^
      CRC_TABLES[0x200 + data[at + 5]!]! ^
      CRC_TABLES[0x100 + data[at + 6]!]! ^
      CRC_TABLES[data[at + 7]!]!;
  }
  for (; at < data.length; at++) crc = CRC_TABLES[(crc ^ data[at]!) & 0xff]! ^ (crc >>> 8);
  return ~crc >>> 0;
}
