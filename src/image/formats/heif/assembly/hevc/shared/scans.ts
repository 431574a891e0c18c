// The orders in which coefficients are coded (6.5.3 to 6.5.5), and the contexts of their significance (9.3.4.2.5).
// A place in a square is 8 * x + y.

export const DIAGONAL = 0;
export const HORIZONTAL = 1;
export const VERTICAL = 2;
/** Patterns 0 to 3 say which of the sub-blocks to the right (1) and below (2) are coded. This one is for a 4x4 block. */
export const LONE_SUB_BLOCK = 4;

const PLACES = memory.data(3 * 4 * 64);
const INDICES = memory.data(3 * 4 * 64);
const SLOTS = memory.data(3 * 16);
const SIGNIFICANCE = memory.data(3 * 8 * 16);
const CONTEXTS_OF_4X4 = memory.data<u8>([0, 1, 4, 5, 2, 3, 4, 5, 6, 6, 8, 8, 7, 7, 8, 8]);

/** Gives a table of the place at each index of a scan. */
export function placesOf(scan: i32, log2Side: i32): usize {
  return PLACES + 64 * (4 * scan + log2Side);
}

export function indexOfPlace(scan: i32, log2Side: i32, x: u32, y: u32): i32 {
  return load<u8>(INDICES + 64 * (4 * scan + log2Side) + 8 * x + y);
}

/**
 * Gives a table of where each coefficient of a sub-block is stored, for the transforms' dot products. Rows 0 and 2 are
 * interleaved in the first eight slots, and rows 1 and 3 in the rest. Columns come in the order 0, 2, 1, 3.
 */
export function slotsOf(scan: i32): usize {
  return SLOTS + 16 * scan;
}

/** Gives a table of how far each coefficient's context lies from its sub-block's first, in bytes. */
export function significanceOf(scan: i32, pattern: u32): usize {
  return SIGNIFICANCE + 16 * (8 * scan + pattern);
}

function significanceContext(pattern: i32, x: i32, y: i32): i32 {
  if (pattern == LONE_SUB_BLOCK) return load<u8>(CONTEXTS_OF_4X4 + 4 * y + x);
  if (pattern == 0) return x + y == 0 ? 2 : x + y < 3 ? 1 : 0;
  return pattern == 3 ? 2 : max(0, 2 - (pattern == 1 ? y : x));
}

function addPlace(scan: i32, log2Side: i32, index: i32, x: i32, y: i32): void {
  store<u8>(placesOf(scan, log2Side) + index, 8 * x + y);
  store<u8>(INDICES + 64 * (4 * scan + log2Side) + 8 * x + y, index);
  if (log2Side != 2) return;
  store<u8>(slotsOf(scan) + index, 8 * (y & 1) + 4 * (x & 1) + (x & 2) + (y >> 1));
  for (let pattern = 0; pattern <= LONE_SUB_BLOCK; pattern++)
    store<u8>(significanceOf(scan, pattern) + index, 8 * significanceContext(pattern, x, y));
}

for (let log2Side = 0; log2Side < 4; log2Side++) {
  const side = 1 << log2Side;
  for (let index = 0; index < side * side; index++) {
    addPlace(HORIZONTAL, log2Side, index, index & (side - 1), index >> log2Side);
    addPlace(VERTICAL, log2Side, index, index >> log2Side, index & (side - 1));
  }
  for (let sum = 0, index = 0; sum < 2 * side - 1; sum++) {
    for (let x = max(0, sum - side + 1); x <= min(sum, side - 1); x++)
      addPlace(DIAGONAL, log2Side, index++, x, sum - x);
  }
}
