// PNG's row filters (W3C PNG, clause 9) for pixels of up to eight bytes, and its palettes.

const enum Filter {
  none,
  sub,
  up,
  average,
  paeth,
}

/** Loads the pixel at `at` into 16-bit lanes. The lanes after it hold bytes that are not used. */
function pixelAt(at: usize): v128 {
  return v128.load8x8_u(at);
}

function finishPixel(from: usize, predicted: v128, to: usize): v128 {
  // Adding bytes wraps at 256, and leaves the upper half of each lane zero.
  const pixel = i8x16.add(pixelAt(from), predicted);
  v128.store64_lane(to, i8x16.narrow_i16x8_u(pixel, pixel), 0);
  return pixel;
}

/** Whichever of the three is nearest to left + above - corner; on a tie, the first. */
function paeth(left: v128, above: v128, corner: v128): v128 {
  const rise = i16x8.sub(above, corner);
  const fromLeft = i16x8.abs(rise);
  const fromAbove = i16x8.abs(i16x8.sub(left, corner));
  const fromCorner = i16x8.abs(i16x8.add(left, i16x8.sub(rise, corner)));
  const other = v128.xor(above, v128.and(v128.xor(above, corner), i16x8.gt_s(fromAbove, fromCorner)));
  return v128.bitselect(other, left, i16x8.gt_s(fromLeft, i16x8.min_s(fromAbove, fromCorner)));
}

/** `from` starts with the filter's number; false if there is no such filter. May write 15 bytes too many. */
export function unfilterRow(from: usize, above: usize, to: usize, length: usize, pixelBytes: usize): bool {
  const filter = <Filter>load<u8>(from++);
  let left = i32x4.splat(0);
  if (filter == Filter.none) memory.copy(to, from, length);
  else if (filter == Filter.sub) {
    for (let at: usize = 0; at < length; at += pixelBytes) left = finishPixel(from + at, left, to + at);
  } else if (filter == Filter.up) {
    for (let at: usize = 0; at < length; at += 16)
      v128.store(to + at, i8x16.add(v128.load(from + at), v128.load(above + at)));
  } else if (filter == Filter.average) {
    for (let at: usize = 0; at < length; at += pixelBytes)
      left = finishPixel(from + at, i16x8.shr_u(i16x8.add(left, pixelAt(above + at)), 1), to + at);
  } else if (filter == Filter.paeth) {
    for (let at: usize = 0, corner = left; at < length; at += pixelBytes) {
      const upper = pixelAt(above + at);
      left = finishPixel(from + at, paeth(left, upper, corner), to + at);
      corner = upper;
    }
  }
  return filter <= Filter.paeth;
}

function twoPixels(first: usize, second: usize): v128 {
  return i16x8.extend_low_i8x16_u(v128.load32_lane(second, v128.load32_zero(first), 1));
}

/**
 * The same for two rows in a row. Each Paeth pixel waits for the one before, so two such rows share a vector, the
 * lower a pixel behind; that may write a pixel before and after each row.
 */
export function unfilterTwoRows(
  from: usize,
  above: usize,
  to: usize,
  toNext: usize,
  length: usize,
  pixelBytes: usize,
): bool {
  const next = from + 1 + length;
  if (pixelBytes > 4 || load<u8>(from) != Filter.paeth || load<u8>(next) != Filter.paeth) {
    return unfilterRow(from, above, to, length, pixelBytes) && unfilterRow(next, to, toNext, length, pixelBytes);
  }
  let left = i32x4.splat(0);
  let corner = left;
  let filtered = i16x8.extend_low_i8x16_u(v128.load32_zero(from, 1));
  toNext -= pixelBytes;
  for (let at: usize = 0; at <= length; at += pixelBytes) {
    const upper = i64x2.shuffle(pixelAt(above + at), left, 0, 2);
    left = i8x16.add(filtered, paeth(left, upper, corner));
    corner = upper;
    filtered = twoPixels(from + 1 + pixelBytes + at, next + 1 + at);
    const pixels = i8x16.narrow_i16x8_u(left, left);
    v128.store32_lane(to + at, pixels, 0);
    v128.store32_lane(toNext + at, pixels, 1);
  }
  return true;
}

function paethOfBytes(left: v128, above: v128, corner: v128): v128 {
  return i8x16.narrow_i16x8_u(
    paeth(i16x8.extend_low_i8x16_u(left), i16x8.extend_low_i8x16_u(above), i16x8.extend_low_i8x16_u(corner)),
    paeth(i16x8.extend_high_i8x16_u(left), i16x8.extend_high_i8x16_u(above), i16x8.extend_high_i8x16_u(corner)),
  );
}

/** Writes the filter's number and then the filtered row. Both rows must have a pixel of zeros before them. */
export function filterRow(filter: Filter, row: usize, above: usize, to: usize, length: usize, pixelBytes: usize): void {
  store<u8>(to, filter);
  for (let at: usize = 0; at < length; at += 16) {
    const left = v128.load(row + at - pixelBytes);
    const upper = v128.load(above + at);
    let predicted = i8x16.splat(0);
    if (filter == Filter.sub) predicted = left;
    else if (filter == Filter.up) predicted = upper;
    else if (filter == Filter.average)
      predicted = i8x16.sub(i8x16.avgr_u(left, upper), v128.and(v128.xor(left, upper), i8x16.splat(1)));
    else if (filter == Filter.paeth) predicted = paethOfBytes(left, upper, v128.load(above + at - pixelBytes));
    v128.store(to + at, i8x16.sub(v128.load(row + at), predicted), 1);
  }
}

// A filtered byte that does not repeat the last pixel's counts for this much, and for its own size up to that much.
const RATED_CHANGE: i8 = 16;
const RATED_SIZE: i8 = 32;

/** Gives a rough guide to the compressed size of a filtered row. */
export function rateFilteredRow(row: usize, length: usize, pixelBytes: usize): u32 {
  let sums = i32x4.splat(0);
  for (let at = pixelBytes; at + 16 <= length; at += 16) {
    const bytes = v128.load(row + at);
    const sizes = i8x16.add(i8x16.min_u(i8x16.abs(bytes), i8x16.splat(RATED_SIZE)), i8x16.splat(RATED_CHANGE));
    const rated = v128.and(sizes, i8x16.ne(bytes, v128.load(row + at - pixelBytes)));
    sums = i32x4.add(sums, i32x4.extadd_pairwise_i16x8_u(i16x8.extadd_pairwise_i8x16_u(rated)));
  }
  return (
    i32x4.extract_lane(sums, 0) +
    i32x4.extract_lane(sums, 1) +
    i32x4.extract_lane(sums, 2) +
    i32x4.extract_lane(sums, 3)
  );
}

/** `palette` is 256 entries of four bytes, of which `channels` are used. */
export function expandPalette(from: usize, to: usize, pixels: usize, palette: usize, channels: usize): void {
  for (const end = from + pixels; from < end; from++, to += channels)
    store<u32>(to, load<u32>(palette + 4 * load<u8>(from)));
}
