// Counts and writes JPEG XL's tokens. A token is a u32, with its context above TOKEN_VALUE_BITS bits of value.
// A value under 16 is its own symbol. A larger one's symbol gives its two highest bits, and the others follow raw.
// A value with COPY_FLAG is the length of a copy. Its symbol comes after the others, and gives only its highest bit.

export const TOKEN_VALUE_BITS: u32 = 19;
const VALUE_MASK: u32 = (1 << TOKEN_VALUE_BITS) - 1;
const COPY_FLAG: u32 = 1 << 18;
const FIRST_COPY_SYMBOL: u32 = 44;
const DIRECT_BITS: u32 = 4;
/** A histogram or a code has a u32 for each of this many symbols. */
const SYMBOLS: usize = 64;
const ANS_BITS: u32 = 12;
/** An ANS table has a count and a start for each symbol, and then a slot for each start plus rank, all as u16. */
const ANS_TABLE_BYTES: usize = 4 * SYMBOLS + (2 << ANS_BITS);
const FINAL_ANS_STATE: u32 = 0x130000;
/** A chunk of output is a u64, with its length in the low byte and its bits above that. */
const CHUNK_BYTES: usize = 8;

function rawBitsOf(value: u32): u32 {
  if (value < 1 << DIRECT_BITS) return 0;
  return value < COPY_FLAG ? 30 - clz(value) : 31 - clz((value - COPY_FLAG) | 1);
}

function symbolOf(value: u32): usize {
  if (value < 1 << DIRECT_BITS) return value;
  if (value >= COPY_FLAG) return FIRST_COPY_SYMBOL + 32 - clz(value - COPY_FLAG);
  const rawBits = 30 - clz(value);
  return (1 << DIRECT_BITS) + 2 * (rawBits + 1 - DIRECT_BITS) + ((value >> rawBits) & 1);
}

/** Gives the chunk for `count` bits of a symbol's code, and the value's raw bits after them. */
function chunkOf(bits: u32, count: u32, value: u32): u64 {
  const rawBits = rawBitsOf(value);
  return (((<u64>bits) | ((<u64>(value & ((1 << rawBits) - 1))) << count)) << 8) | (count + rawBits);
}

export function countJxlTokens(from: usize, end: usize, histograms: usize): void {
  for (; from < end; from += 4) {
    const token = load<u32>(from);
    const at = histograms + 4 * (SYMBOLS * (token >> TOKEN_VALUE_BITS) + symbolOf(token & VALUE_MASK));
    store<u32>(at, load<u32>(at) + 1);
  }
}

/** `clusters` has a byte for each context. An entry of `codes` is laid out as a chunk is. */
export function codeByPrefix(from: usize, end: usize, clusters: usize, codes: usize, chunks: usize): usize {
  for (; from < end; from += 4, chunks += CHUNK_BYTES) {
    const token = load<u32>(from);
    const cluster = <usize>load<u8>(clusters + (token >> TOKEN_VALUE_BITS));
    const code = load<u32>(codes + 4 * (SYMBOLS * cluster + symbolOf(token & VALUE_MASK)));
    store<u64>(chunks, chunkOf(code >> 8, code & 0xff, token & VALUE_MASK));
  }
  return chunks;
}

/** ANS is coded backwards. The first chunk is the state that the decoder starts from. */
export function codeByAns(from: usize, end: usize, clusters: usize, tables: usize, chunks: usize): usize {
  const chunksEnd = chunks + CHUNK_BYTES * (1 + (end - from) / 4);
  let state = FINAL_ANS_STATE;
  for (let to = chunksEnd; end > from;) {
    end -= 4;
    to -= CHUNK_BYTES;
    const token = load<u32>(end);
    const table = tables + ANS_TABLE_BYTES * <usize>load<u8>(clusters + (token >> TOKEN_VALUE_BITS));
    const entry = load<u32>(table + 4 * symbolOf(token & VALUE_MASK));
    const count = entry & 0xffff;
    const shed = (<u32>(state >> (32 - ANS_BITS) >= count)) << 4;
    store<u64>(to, chunkOf(state & ((1 << shed) - 1), shed, token & VALUE_MASK));
    state >>= shed;
    const quotient = state / count;
    state = (quotient << ANS_BITS) + load<u16>(table + 2 * ((entry >> 16) + state - quotient * count), 4 * SYMBOLS);
  }
  store<u64>(chunks, ((<u64>state) << 8) | 32);
  return chunksEnd;
}

/** Joins chunks in place, lowest bit first, and gives how many bits there are. */
export function joinChunks(chunks: usize, end: usize): u32 {
  let to = chunks;
  let pending: u64 = 0;
  let count: u32 = 0;
  for (let from = chunks; from < end; from += CHUNK_BYTES) {
    const chunk = load<u64>(from);
    pending |= (chunk >> 8) << count;
    count += <u32>(chunk & 0xff);
    store<u64>(to, pending);
    to += count >> 3;
    pending >>= count & ~7;
    count &= 7;
  }
  return 8 * <u32>(to - chunks) + count;
}
