// Adler-32 (RFC 1950) and the CRC-32 of PNG.

const ADLER_MODULUS: u64 = 65521;
/** A table has a u32 for each value of a byte. */
const CRC_TABLE_BYTES: usize = 4 * 256;
/** The sums are reduced after this many bytes, which is before any lane can overflow. */
const ADLER_RUN: usize = 4096;

function total(lanes: v128): u64 {
  return (
    <u64>i32x4.extract_lane(lanes, 0) +
    i32x4.extract_lane(lanes, 1) +
    i32x4.extract_lane(lanes, 2) +
    i32x4.extract_lane(lanes, 3)
  );
}

export function adler32(checksum: u32, from: usize, end: usize): u32 {
  let low: u64 = checksum & 0xffff;
  let high: u64 = checksum >> 16;
  while (end - from >= 16) {
    const length = min(ADLER_RUN, (end - from) & ~15);
    let sums = i32x4.splat(0);
    let earlierSums = sums;
    let weighted = sums;
    for (const last = from + length; from < last; from += 16) {
      const first = v128.load8x8_u(from);
      const second = v128.load8x8_u(from, 8);
      earlierSums = i32x4.add(earlierSums, sums);
      sums = i32x4.add(sums, i32x4.dot_i16x8_s(i16x8.add(first, second), i16x8.splat(1)));
      weighted = i32x4.add(
        weighted,
        i32x4.add(
          i32x4.dot_i16x8_s(first, i16x8(16, 15, 14, 13, 12, 11, 10, 9)),
          i32x4.dot_i16x8_s(second, i16x8(8, 7, 6, 5, 4, 3, 2, 1)),
        ),
      );
    }
    high = (high + low * length + 16 * total(earlierSums) + total(weighted)) % ADLER_MODULUS;
    low = (low + total(sums)) % ADLER_MODULUS;
  }
  for (; from < end; from++) high += low += load<u8>(from);
  return <u32>(((high % ADLER_MODULUS) << 16) | (low % ADLER_MODULUS));
}

/** `tables` is eight of 256 u32: table k gives the effect of a byte that has k more bytes after it. */
export function crc32(checksum: u32, from: usize, end: usize, tables: usize): u32 {
  let crc = ~checksum;
  for (; from + 8 <= end; from += 8)
    crc = foldWord(load<u32>(from, 4), tables) ^ foldWord(load<u32>(from) ^ crc, tables + 4 * CRC_TABLE_BYTES);
  for (; from < end; from++) crc = load<u32>(tables + 4 * ((crc ^ load<u8>(from)) & 0xff)) ^ (crc >> 8);
  return ~crc;
}

function foldWord(word: u32, tables: usize): u32 {
  return (
    load<u32>(tables + 4 * (word & 0xff), 3 * CRC_TABLE_BYTES) ^
    load<u32>(tables + 4 * ((word >> 8) & 0xff), 2 * CRC_TABLE_BYTES) ^
    (load<u32>(tables + 4 * ((word >> 16) & 0xff), CRC_TABLE_BYTES) ^ load<u32>(tables + 4 * (word >> 24)))
  );
}
