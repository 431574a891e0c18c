// Finds the colours of a picture that has no more than 256. A table is 1024 slots of a colour and its count, as u32,
// and then the number of slots in use.

const SLOT_BITS: u32 = 10;
const USED: usize = 8 << SLOT_BITS;
const MAX_COLORS: u32 = 256;
/** This is Knuth's multiplier, 2 ** 32 over the golden ratio. */
const HASH_FACTOR: u32 = 0x9e3779b1;

function colorAt(at: usize, channels: usize): u32 {
  return load<u32>(at) & (0xffffffff >> (32 - 8 * <u32>channels));
}

/** Gives the colour's slot, or the empty one that it would take. */
function slotOf(table: usize, color: u32): usize {
  let offset = 8 * <usize>((color * HASH_FACTOR) >> (32 - SLOT_BITS));
  while (load<u32>(table + offset, 4) != 0 && load<u32>(table + offset) != color) offset = (offset + 8) & (USED - 1);
  return table + offset;
}

/** Counts the runs of each colour in a row of 8-bit pixels. It gives false at the 257th colour. */
export function countColors(row: usize, pixels: usize, channels: usize, table: usize): bool {
  let last = ~colorAt(row, channels);
  for (const end = row + pixels * channels; row < end; row += channels) {
    const color = colorAt(row, channels);
    if (color == last) continue;
    last = color;
    const slot = slotOf(table, color);
    const count = load<u32>(slot, 4);
    if (count == 0) {
      if (load<u32>(table, USED) == MAX_COLORS) return false;
      store<u32>(table, load<u32>(table, USED) + 1, USED);
      store<u32>(slot, color);
    }
    store<u32>(slot, count + 1, 4);
  }
  return true;
}

/** Writes a row as indices of `bits` bits. Each count in the table must now be an index plus 1. `to` may overlap. */
export function indexColors(row: usize, pixels: usize, channels: usize, table: usize, bits: u32, to: usize): void {
  let last = ~colorAt(row, channels);
  let index: u32 = 0;
  let byte: u32 = 0;
  let filled: u32 = 0;
  for (const end = row + pixels * channels; row < end; row += channels) {
    const color = colorAt(row, channels);
    if (color != last) index = load<u32>(slotOf(table, (last = color)), 4) - 1;
    byte = (byte << bits) | index;
    if ((filled += bits) < 8) continue;
    store<u8>(to++, byte);
    filled = 0;
  }
  if (filled > 0) store<u8>(to, byte << (8 - filled));
}
