// Intra prediction (8.4.4.2.4 to 8.4.4.2.6).
import { lowShorts } from '../../../../kernels/assembly/shared/shorts';
import { highWords, lowWords } from '../../../../kernels/assembly/shared/vectors';
import { bufferOf, clamp, Decoder, SCRATCH, SCRATCH_STRIDE } from './shared/decoder';
import { DC, FIRST_VERTICAL, HORIZONTAL_MODE, PLANAR, VERTICAL_MODE } from './shared/modes';
import {
  gatherNeighbours,
  isSmoothed,
  leftLineOf,
  prepareAngle,
  sampleOf,
  smoothNeighbours,
  TO_ABOVE,
  TO_SMOOTHED,
} from './shared/neighbours';
import { splat, storeHalves, transpose8x8 } from './shared/samples';

/** Stores eight samples, or four in the smallest block. */
function storeRow(to: usize, samples: v128, size: i32): void {
  if (size == 4) v128.store64_lane(to, samples, 0);
  else v128.store(to, samples);
}

/** The sums fit 16 bits without a sign. */
function predictPlanar(to: usize, stride: usize, log2Size: i32, left: usize, above: usize): void {
  const size = 1 << log2Size;
  const bottomLeft = v128.load16_splat(left + 2 * size);
  for (let x = 0; x < size; x += 8) {
    const top = v128.load(above + 2 * x);
    const rightShare = i16x8.add(i16x8(1, 2, 3, 4, 5, 6, 7, 8), splat(x));
    const leftShare = i16x8.sub(splat(size), rightShare);
    const step = i16x8.sub(bottomLeft, top);
    const topRight = i16x8.mul(rightShare, v128.load16_splat(above + 2 * size));
    let sums = i16x8.add(i16x8.add(topRight, i16x8.shl(top, log2Size)), splat(size));
    for (let y = 0, at = to + 2 * x; y < size; y++, at += stride) {
      sums = i16x8.add(sums, step);
      const sum = i16x8.add(sums, i16x8.mul(leftShare, v128.load16_splat(left + 2 * y)));
      storeRow(at, i16x8.shr_u(sum, log2Size + 1), size);
    }
  }
}

function predictDc(to: usize, stride: usize, log2Size: i32, left: usize, above: usize, softensEdges: bool): void {
  const size = 1 << log2Size;
  let sums: u64 = 0;
  for (let at = 0; at < 2 * size; at += 8) sums += load<u64>(left + at) + load<u64>(above + at);
  // The product adds the four 16-bit sums up in its top quarter.
  const mean = (<i32>((sums * 0x0001000100010001) >> 48) + size) >> (log2Size + 1);
  const flat = splat(mean);
  for (let x = 0; x < size; x += 8) {
    for (let y = 0, at = to + 2 * x; y < size; y++, at += stride) storeRow(at, flat, size);
    if (softensEdges)
      storeRow(to + 2 * x, i16x8.shr_u(i16x8.add(v128.load(above + 2 * x), splat(3 * mean + 2)), 2), size);
  }
  if (!softensEdges) return;
  for (let y = 1; y < size; y++) store<u16>(to + y * stride, (sampleOf(left, y) + 3 * mean + 2) >> 2);
  store<u16>(to, (sampleOf(left, 0) + 2 * mean + sampleOf(above, 0) + 2) >> 2);
}

/** Gives eight samples of `line`, from `position` 32nds of a sample along it. */
function interpolated(line: usize, position: i32): v128 {
  const at = line + 2 * (position >> 5);
  const near = v128.load(at);
  return i16x8.add(near, i16x8.q15mulr_sat_s(i16x8.sub(v128.load(at, 2), near), splat((position & 31) << 10)));
}

function predictAngular4x4(to: usize, stride: usize, main: usize, angle: i32, isVertical: bool): void {
  const a = interpolated(main, angle);
  const b = interpolated(main, 2 * angle);
  const c = interpolated(main, 3 * angle);
  const d = interpolated(main, 4 * angle);
  if (isVertical) {
    v128.store64_lane(to, a, 0);
    v128.store64_lane(to + stride, b, 0);
    v128.store64_lane(to + 2 * stride, c, 0);
    v128.store64_lane(to + 3 * stride, d, 0);
    return;
  }
  storeHalves(to, to + stride, lowWords(lowShorts(a, b), lowShorts(c, d)));
  storeHalves(to + 2 * stride, to + 3 * stride, highWords(lowShorts(a, b), lowShorts(c, d)));
}

function predictRows(to: usize, stride: usize, size: i32, main: usize, angle: i32): void {
  for (let y = 1; y <= size; y++, to += stride) {
    for (let at = 0; at < 2 * size; at += 16) v128.store(to + at, interpolated(main + at, y * angle));
  }
}

/** A horizontal mode is a vertical one with the two lines swapped and the result transposed. */
function predictAngular(d: Decoder, to: usize, stride: usize, size: i32, mode: i32, left: usize, softens: bool): void {
  const isVertical = mode >= FIRST_VERTICAL;
  const main = select(left + TO_ABOVE, left, isVertical);
  const side = select(left, left + TO_ABOVE, isVertical);
  const turn = select(mode - VERTICAL_MODE, HORIZONTAL_MODE - mode, isVertical);
  const angle = prepareAngle(main, side, size, turn);

  if (size == 4) predictAngular4x4(to, stride, main, angle, isVertical);
  else if (isVertical) predictRows(to, stride, size, main, angle);
  else {
    const scratch = bufferOf(d, SCRATCH);
    predictRows(scratch, SCRATCH_STRIDE, size, main, angle);
    for (let y = 0; y < size; y += 8) {
      for (let x = 0; x < size; x += 8)
        transpose8x8(scratch + x * SCRATCH_STRIDE + 2 * y, SCRATCH_STRIDE, to + y * stride + 2 * x, stride);
    }
  }
  if (turn != 0 || !softens) return;
  const step = select<usize>(stride, 2, isVertical);
  const white = (1 << d.bitDepth) - 1;
  for (let i = 0; i < size; i++)
    store<u16>(to + i * step, clamp(sampleOf(main, 0) + ((sampleOf(side, i) - sampleOf(side, -1)) >> 1), 0, white));
}

export function predict(
  d: Decoder,
  to: usize,
  log2Size: i32,
  isLuma: bool,
  mode: i32,
  neighbours: i32,
  aboveRight: i32,
  belowLeft: i32,
): void {
  const size = 1 << log2Size;
  const stride = isLuma ? d.lumaStride : d.chromaStride;
  gatherNeighbours(d, to, stride, size, d.bitDepth, neighbours, aboveRight, belowLeft);
  let left = leftLineOf(d);
  if (isSmoothed(d, log2Size, isLuma, mode)) {
    smoothNeighbours(d, size, isLuma);
    left += TO_SMOOTHED;
  }
  const softensEdges = isLuma && size < 32;
  if (mode == PLANAR) predictPlanar(to, stride, log2Size, left, left + TO_ABOVE);
  else if (mode == DC) predictDc(to, stride, log2Size, left, left + TO_ABOVE, softensEdges);
  else predictAngular(d, to, stride, size, mode, left, softensEdges);
}
