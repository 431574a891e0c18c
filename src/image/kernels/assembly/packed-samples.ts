// Turns samples as PNG and TIFF store them into whole bytes or little-endian words.

/**
 * Reads `count` samples of 1 to 15 bits, highest bit first, into bytes or, from 9 bits up, into words. With `stretches`
 * the largest sample becomes the largest byte or word; without, a palette index stays what it is.
 */
export function unpackBits(from: usize, to: usize, count: usize, bits: u32, stretches: bool): void {
  const mask: u32 = (1 << bits) - 1;
  const scale: f64 = stretches ? <f64>(bits > 8 ? 0xffff : 0xff) / <f64>mask : 1;
  for (let i: usize = 0, position: u32 = 0; i < count; i++, position += bits) {
    const value = (bswap<u32>(load<u32>(from + (position >> 3))) >> (32 - bits - (position & 7))) & mask;
    const sample = <i32>(<f64>value * scale + 0.5);
    if (bits > 8) store<u16>(to + 2 * i, sample);
    else store<u8>(to + i, sample);
  }
}

/** Reverses the bytes of each sample of 2, 4 or 8 bytes. `from` may be `to`. */
export function swapSampleBytes(from: usize, to: usize, length: usize, sampleBytes: u32): void {
  const inOrder = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  const reversed = v128.xor(inOrder, i8x16.splat(<i8>(sampleBytes - 1)));
  for (let at: usize = 0; at < length; at += 16) v128.store(to + at, i8x16.swizzle(v128.load(from + at), reversed));
}

function accumulate<T extends number>(row: usize, length: usize, pixelBytes: usize): void {
  for (let at = row + pixelBytes; at < row + length; at += sizeof<T>())
    store<T>(at, <T>(load<T>(at) + load<T>(at - pixelBytes)));
}

/** TIFF 6.0, section 14: each sample is stored as its difference from the same sample of the pixel before. */
export function undoDifferencing(row: usize, length: usize, pixelBytes: usize, sampleBytes: u32): void {
  if (sampleBytes == 1) accumulate<u8>(row, length, pixelBytes);
  else if (sampleBytes == 2) accumulate<u16>(row, length, pixelBytes);
  else if (sampleBytes == 4) accumulate<u32>(row, length, pixelBytes);
  else accumulate<u64>(row, length, pixelBytes);
}
