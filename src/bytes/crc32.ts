const POLYNOMIAL = 0xedb88320;
const SLICES = 8;

// Slice k gives the effect of a byte that has k more bytes after it, so eight bytes are folded in at a time.
const TABLE = new Int32Array(256 * SLICES);
for (let byte = 0; byte < 256; byte++) {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? POLYNOMIAL ^ (crc >>> 1) : crc >>> 1;
  TABLE[byte] = crc;
}
for (let i = 256; i < TABLE.length; i++) TABLE[i] = (TABLE[i - 256]! >>> 8) ^ TABLE[TABLE[i - 256]! & 0xff]!;

/** The CRC-32 of PNG and zlib. Not Node's, which is native code. */
export function crc32(data: Uint8Array): number {
  let crc = -1;
  let at = 0;
  for (; at + SLICES <= data.length; at += SLICES) {
    crc =
      TABLE[0x700 + ((crc ^ data[at]!) & 0xff)]! ^
      TABLE[0x600 + (((crc >>> 8) ^ data[at + 1]!) & 0xff)]! ^
      TABLE[0x500 + (((crc >>> 16) ^ data[at + 2]!) & 0xff)]! ^
      TABLE[0x400 + ((crc >>> 24) ^ data[at + 3]!)]! ^
      TABLE[0x300 + data[at + 4]!]! ^
      TABLE[0x200 + data[at + 5]!]! ^
      TABLE[0x100 + data[at + 6]!]! ^
      TABLE[data[at + 7]!]!;
  }
  for (; at < data.length; at++) crc = TABLE[(crc ^ data[at]!) & 0xff]! ^ (crc >>> 8);
  return ~crc >>> 0;
}
