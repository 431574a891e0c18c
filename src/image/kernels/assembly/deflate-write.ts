// Writes DEFLATE's bits, lowest first. An entry of `codes` has a code's length in its low byte and the code above it.
import {
  distanceExtraBits,
  DISTANCES,
  distanceSymbol,
  lengthExtraBits,
  lengthSymbol,
  MIN_MATCH,
} from './shared/deflate-symbols';

/** Adds bits at a position that is counted in bits. The rest of the byte there must be zero. */
export function writeBits(to: usize, position: u32, value: u32, count: u32): u32 {
  const at = to + (position >> 3);
  store<u64>(at, (<u64>load<u8>(at)) | ((<u64>value) << (position & 7)));
  return position + count;
}

/** Gives the position after the tokens. */
export function writeDeflateTokens(from: usize, end: usize, codes: usize, to: usize, position: u32): u32 {
  let at = to + (position >> 3);
  let pending = <u64>load<u8>(at);
  let count = position & 7;
  for (; from < end; from += 4) {
    const token = load<u32>(from);
    const length = token & 0xffff;
    const first = load<u32>(codes + 4 * <usize>(token > 0xff ? lengthSymbol(length) : token));
    pending |= (<u64>(first >> 8)) << count;
    count += first & 0xff;
    if (token > 0xff) {
      const distance = token >> 16;
      const second = load<u32>(codes + 4 * distanceSymbol(distance), DISTANCES);
      pending |= (<u64>((length - MIN_MATCH) & ((1 << lengthExtraBits(length)) - 1))) << count;
      count += lengthExtraBits(length);
      pending |= (<u64>(second >> 8)) << count;
      count += second & 0xff;
      pending |= (<u64>((distance - 1) & ((1 << distanceExtraBits(distance)) - 1))) << count;
      count += distanceExtraBits(distance);
    }
    store<u64>(at, pending);
    at += count >> 3;
    pending >>= count & ~7;
    count &= 7;
  }
  return 8 * <u32>(at - to) + count;
}
