// Lossy WebP stores a colour for every pixel, even one that alpha hides.

const SIDE: usize = 8;

function alphaOf(pixel: u32): u32 {
  return pixel >> 24;
}

/**
 * Gives each invisible pixel in up to eight rows of RGBA the mean colour of its 8x8 block, weighted by opacity, or that
 * of the block before. That is cheap to code, and keeps what was hidden out of the file. Tells whether all are opaque.
 */
export function flattenInvisible(rows: usize, stride: usize, width: usize, height: usize): bool {
  let color: u32 = 0;
  let isOpaque = true;
  for (let left: usize = 0; left < width; left += SIDE) {
    const first = rows + 4 * left;
    const length = 4 * min(SIDE, width - left);
    let sums = i32x4.splat(0);
    let weight: u32 = 0;
    for (let row = first; row < first + stride * height; row += stride) {
      for (let at = row; at < row + length; at += 4) {
        const alpha = alphaOf(load<u32>(at));
        const pixel = i16x8.extend_low_i8x16_u(v128.load32_zero(at));
        sums = i32x4.add(sums, i32x4.extend_low_i16x8_u(i16x8.mul(pixel, i16x8.splat(<i16>alpha))));
        weight += alpha;
      }
    }
    if (4 * weight == 255 * <u32>(length * height)) continue;
    isOpaque = false;
    if (weight > 0) {
      const red = <u32>i32x4.extract_lane(sums, 0) / weight;
      color =
        red | ((<u32>i32x4.extract_lane(sums, 1) / weight) << 8) | ((<u32>i32x4.extract_lane(sums, 2) / weight) << 16);
    }
    for (let row = first; row < first + stride * height; row += stride)
      for (let at = row; at < row + length; at += 4) if (alphaOf(load<u32>(at)) == 0) store<u32>(at, color);
  }
  return isOpaque;
}

/** Makes RGBA pixels black, and keeps their alpha. */
export function keepOnlyAlpha(row: usize, pixels: usize): void {
  for (const end = row + 4 * pixels; row < end; row += 4) store<u32>(row, load<u32>(row) & 0xff000000);
}
