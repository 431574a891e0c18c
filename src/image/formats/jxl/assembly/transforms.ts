// Between the pixels of a varblock and its spectrum. A long DCT is split into two of half the length, by the method of
// Byeong Gi Lee (1984).
import { add, mul, storeTransposed, sub, times } from '../../../kernels/assembly/shared/vectors';
import { forwardEight, inverseEight } from './shared/dct8';
import {
  heightOf,
  kindOf,
  matricesOf,
  MAX_SPECTRUM_BYTES,
  pixelsOf,
  planeOf,
  ROW_BYTES,
  secantsOf,
  spectrumBytesOf,
  widthOf,
} from './shared/layout';

const MATRIX_BYTES: usize = 4 * 64 * 64;
const BLOCK_ROW_BYTES: usize = 32;

const halfway = memory.data(<i32>MAX_SPECTRUM_BYTES, 16);
const columns = memory.data(16 * 64, 16);
/** A transform of some length keeps its halves that many vectors in, clear of those of the shorter ones. */
const halves = memory.data(2 * 16 * 64, 16);

/** Transforms four columns of 8 to 64. It is exported only because a helper cannot call itself. */
export function forwardJxlDct(
  from: usize,
  fromStep: usize,
  to: usize,
  toStep: usize,
  length: usize,
  secants: usize,
): void {
  if (length == 8) {
    forwardEight(from, fromStep, to, toStep, false);
    return;
  }
  const half = length / 2;
  const even = halves + 16 * length;
  const odd = even + 16 * half;
  for (let i: usize = 0, last = from + (length - 1) * fromStep; i < half; i++, from += fromStep, last -= fromStep) {
    const a = times(v128.load(from), 0.5);
    const b = times(v128.load(last), 0.5);
    v128.store(even + 16 * i, add(a, b));
    v128.store(odd + 16 * i, mul(sub(a, b), v128.load32_splat(secants + 4 * (half + i))));
  }
  forwardJxlDct(even, 16, to, 2 * toStep, half, secants);
  forwardJxlDct(odd, 16, even, 16, half, secants);
  let previous = times(v128.load(even), Mathf.SQRT2);
  to += toStep;
  for (let at = even + 16; at < odd; at += 16, to += 2 * toStep) {
    const next = v128.load(at);
    v128.store(to, add(previous, next));
    previous = next;
  }
  v128.store(to, previous);
}

export function inverseJxlDct(
  from: usize,
  fromStep: usize,
  to: usize,
  toStep: usize,
  length: usize,
  secants: usize,
): void {
  if (length == 8) {
    inverseEight(from, fromStep, to, toStep);
    return;
  }
  const half = length / 2;
  const even = halves + 16 * length;
  const odd = even + 16 * half;
  let previous = v128.load(from + fromStep);
  v128.store(even, times(previous, Mathf.SQRT2));
  for (let at = even + 16, source = from + 3 * fromStep; at < odd; at += 16, source += 2 * fromStep) {
    const next = v128.load(source);
    v128.store(at, add(previous, next));
    previous = next;
  }
  inverseJxlDct(even, 16, odd, 16, half, secants);
  inverseJxlDct(from, 2 * fromStep, even, 16, half, secants);
  for (let i: usize = 0, last = to + (length - 1) * toStep; i < half; i++, to += toStep, last -= toStep) {
    const a = v128.load(even + 16 * i);
    const b = mul(v128.load(odd + 16 * i), v128.load32_splat(secants + 4 * (half + i)));
    v128.store(to, add(a, b));
    v128.store(last, sub(a, b));
  }
}

/** Writes `columns` as four rows. */
function transposeColumns(to: usize, length: usize): void {
  for (let at = columns; at < columns + 16 * length; at += 64, to += 16)
    storeTransposed(to, 4 * length, v128.load(at), v128.load(at, 16), v128.load(at, 32), v128.load(at, 48));
}

/** Both sides are eight rows of eight. The matrix has a line of 64 outputs for each input. */
function applyBlockMatrix(from: usize, fromStep: usize, matrix: usize, to: usize, toStep: usize): void {
  for (let rows: usize = 0; rows < 8; rows += 4, to += 4 * toStep) {
    let s0 = f32x4.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    let s4 = s0;
    let s5 = s0;
    let s6 = s0;
    let s7 = s0;
    let line = matrix + BLOCK_ROW_BYTES * rows;
    for (let row = from; row < from + 8 * fromStep; row += fromStep) {
      for (let at = row; at < row + BLOCK_ROW_BYTES; at += 4, line += 8 * BLOCK_ROW_BYTES) {
        const input = v128.load32_splat(at);
        s0 = add(s0, mul(input, v128.load(line)));
        s1 = add(s1, mul(input, v128.load(line, 16)));
        s2 = add(s2, mul(input, v128.load(line, 32)));
        s3 = add(s3, mul(input, v128.load(line, 48)));
        s4 = add(s4, mul(input, v128.load(line, 64)));
        s5 = add(s5, mul(input, v128.load(line, 80)));
        s6 = add(s6, mul(input, v128.load(line, 96)));
        s7 = add(s7, mul(input, v128.load(line, 112)));
      }
    }
    v128.store(to, s0);
    v128.store(to, s1, 16);
    v128.store(to + toStep, s2);
    v128.store(to + toStep, s3, 16);
    v128.store(to + 2 * toStep, s4);
    v128.store(to + 2 * toStep, s5, 16);
    v128.store(to + 3 * toStep, s6);
    v128.store(to + 3 * toStep, s7, 16);
  }
}

export function forwardJxlTransform(kind: usize, pixels: usize, to: usize): void {
  const width = widthOf(kind);
  const height = heightOf(kind);
  if (matricesOf(kind)) applyBlockMatrix(pixels, ROW_BYTES, matricesOf(kind), to, BLOCK_ROW_BYTES);
  else if (width * height == 64) {
    forwardEight(pixels, ROW_BYTES, halfway, BLOCK_ROW_BYTES, true);
    forwardEight(pixels + 16, ROW_BYTES, halfway + 4 * BLOCK_ROW_BYTES, BLOCK_ROW_BYTES, true);
    forwardEight(halfway, BLOCK_ROW_BYTES, to, BLOCK_ROW_BYTES, false);
    forwardEight(halfway + 16, BLOCK_ROW_BYTES, to + 16, BLOCK_ROW_BYTES, false);
  } else {
    for (let x: usize = 0; x < width; x += 4) {
      forwardJxlDct(pixels + 4 * x, ROW_BYTES, columns, 16, height, secantsOf(kind));
      transposeColumns(halfway + 4 * x * height, height);
    }
    for (let at: usize = 0; at < 4 * height; at += 16)
      forwardJxlDct(halfway + at, 4 * height, to + at, 4 * height, width, secantsOf(kind));
  }
}

export function inverseJxlTransform(kind: usize, from: usize, pixels: usize, rowBytes: usize): void {
  if (matricesOf(kind)) {
    applyBlockMatrix(from, BLOCK_ROW_BYTES, matricesOf(kind) + MATRIX_BYTES, pixels, rowBytes);
    return;
  }
  const width = widthOf(kind);
  const height = heightOf(kind);
  for (let v: usize = 0; v < height; v += 4) {
    inverseJxlDct(from + 4 * v, 4 * height, columns, 16, width, secantsOf(kind));
    transposeColumns(halfway + 4 * v * width, width);
  }
  for (let at: usize = 0; at < 4 * width; at += 16)
    inverseJxlDct(halfway + at, 4 * width, pixels + at, rowBytes, height, secantsOf(kind));
}

/** Writes the three spectra of each varblock, one after another. */
export function transformJxlVarblocks(kinds: usize, varblocks: usize, count: usize, picture: usize, to: usize): void {
  for (const end = varblocks + 4 * count; varblocks < end; varblocks += 4) {
    const varblock = load<u32>(varblocks);
    const kind = kindOf(kinds, varblock);
    for (let channel: usize = 0; channel < 3; channel++, to += spectrumBytesOf(kind))
      forwardJxlTransform(kind, planeOf(pixelsOf(picture, varblock), channel), to);
  }
}
