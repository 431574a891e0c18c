// Works on the differences between two rows of 8- or 16-bit samples. Lengths are in bytes.

const LANE_INDICES = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);

/**
 * to = sharp + (sharp - blurred), clipped. If `pixelBytes` is not 0, it is a power of two and the last sample of each
 * pixel is alpha, which is left as it is.
 */
export function unsharpRow(
  sharp: usize,
  blurred: usize,
  to: usize,
  length: usize,
  sampleBytes: u32,
  pixelBytes: u32,
): void {
  const places = v128.and(LANE_INDICES, i8x16.splat(<i8>(pixelBytes - 1)));
  const isAlpha = pixelBytes == 0 ? i8x16.splat(0) : i8x16.ge_u(places, i8x16.splat(<i8>(pixelBytes - sampleBytes)));
  for (let at: usize = 0; at < length; at += 16) {
    const a = v128.load(sharp + at);
    const b = v128.load(blurred + at);
    // At most one of the two saturating differences is not zero.
    const result =
      sampleBytes == 1
        ? i8x16.sub_sat_u(i8x16.add_sat_u(a, i8x16.sub_sat_u(a, b)), i8x16.sub_sat_u(b, a))
        : i16x8.sub_sat_u(i16x8.add_sat_u(a, i16x8.sub_sat_u(a, b)), i16x8.sub_sat_u(b, a));
    v128.store(to + at, v128.bitselect(a, result, isAlpha));
  }
}

/** Gives a bit for each of up to 16 bytes from `at` that differs from the model's by more than its tolerance. */
function differences(row: usize, model: usize, tolerances: usize, at: usize, length: usize): i32 {
  const a = v128.load(row + at);
  const b = v128.load(model + at);
  const distance = v128.or(i8x16.sub_sat_u(a, b), i8x16.sub_sat_u(b, a));
  const bits = i8x16.bitmask(i8x16.gt_u(distance, v128.load(tolerances + at)));
  const remaining = <i32>(length - at);
  return remaining >= 16 ? bits : bits & ~(-1 << remaining);
}

/** Gives the index of the first byte that differs, or -1 if none does. */
export function firstDifference(row: usize, model: usize, tolerances: usize, length: usize): i32 {
  for (let at: usize = 0; at < length; at += 16) {
    const bits = differences(row, model, tolerances, at, length);
    if (bits != 0) return <i32>at + ctz(bits);
  }
  return -1;
}

/** Gives the index of the last byte that differs, or -1 if none does. */
export function lastDifference(row: usize, model: usize, tolerances: usize, length: usize): i32 {
  for (let at = <i32>((length - 1) & ~15); at >= 0; at -= 16) {
    const bits = differences(row, model, tolerances, at, length);
    if (bits != 0) return at + 31 - clz(bits);
  }
  return -1;
}
