// Copies pixels to other places. Exact: nothing outside the named pixels is written.

function copy<T>(
  from: usize,
  fromColumnStep: isize,
  fromRowStep: isize,
  to: usize,
  toColumnStep: isize,
  toRowStep: isize,
  columns: i32,
  rows: i32,
  units: usize,
): void {
  const size = sizeof<T>();
  for (let y = 0; y < rows; y++) {
    let source = from + y * fromRowStep;
    let target = to + y * toRowStep;
    for (let x = 0; x < columns; x++) {
      store<T>(target, load<T>(source));
      if (units == 3) {
        store<T>(target + size, load<T>(source + size));
        store<T>(target + 2 * size, load<T>(source + 2 * size));
      }
      source += fromColumnStep;
      target += toColumnStep;
    }
  }
}

/** Steps are in bytes and may be negative or zero, so this turns, mirrors, fills, and moves a channel. */
export function copyPixels(
  from: usize,
  fromColumnStep: isize,
  fromRowStep: isize,
  to: usize,
  toColumnStep: isize,
  toRowStep: isize,
  columns: i32,
  rows: i32,
  pixelBytes: usize,
): void {
  if (pixelBytes == 1) copy<u8>(from, fromColumnStep, fromRowStep, to, toColumnStep, toRowStep, columns, rows, 1);
  else if (pixelBytes == 2) copy<u16>(from, fromColumnStep, fromRowStep, to, toColumnStep, toRowStep, columns, rows, 1);
  else if (pixelBytes == 3) copy<u8>(from, fromColumnStep, fromRowStep, to, toColumnStep, toRowStep, columns, rows, 3);
  else if (pixelBytes == 4) copy<u32>(from, fromColumnStep, fromRowStep, to, toColumnStep, toRowStep, columns, rows, 1);
  else if (pixelBytes == 6) copy<u16>(from, fromColumnStep, fromRowStep, to, toColumnStep, toRowStep, columns, rows, 3);
  else if (pixelBytes == 8) copy<u64>(from, fromColumnStep, fromRowStep, to, toColumnStep, toRowStep, columns, rows, 1);
  else if (pixelBytes == 12)
    copy<u32>(from, fromColumnStep, fromRowStep, to, toColumnStep, toRowStep, columns, rows, 3);
  else copy<v128>(from, fromColumnStep, fromRowStep, to, toColumnStep, toRowStep, columns, rows, 1);
}
