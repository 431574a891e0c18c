// Sample adaptive offsets (8.7.3). They read the deblocked planes and write the output, so nothing needs to be set aside.
// The output has bytes, or else 16-bit samples in the high bits.
import { offsetGeneralBlock } from './general/filters';
import { FLAGS, IS_UNFILTERED, recordAt } from './shared/blocks';
import { Decoder, depthOf, hasDeepOutput, sampleAt, strideOf } from './shared/decoder';
import { clipSamples, splat, whiteOf } from './shared/samples';
import { BAND_OFFSETS, CLASS, EDGE_OFFSETS, KIND, NO_OFFSETS, PART_BYTES, saoRecordAt } from './shared/sao-record';

const ALL_NEIGHBOURS = 0x1ff;
const STEPS_ACROSS = memory.data<i8>([1, 0, 1, -1]);
const STEPS_DOWN = memory.data<i8>([0, 1, 1, 1]);

/** Gives -1, 0 or 1 where `sample` is below, at or above `other`. */
function sideOf(sample: v128, other: v128): v128 {
  return i16x8.sub(i16x8.gt_s(other, sample), i16x8.gt_s(sample, other));
}

/** `step` is the distance to a neighbour across the edge. A row may be written up to seven samples too far. */
function offsetBlock(
  d: Decoder,
  from: usize,
  fromStride: usize,
  to: usize,
  toStride: usize,
  width: usize,
  height: i32,
  part: usize,
  step: isize,
  kind: i32,
  isDeep: bool,
): void {
  const offsets = i64x2(load<i64>(part) & 0xff_ffff_ffff, 0);
  const firstBand = splat(load<u8>(part, CLASS));
  const white = whiteOf(d);
  const bitDepth = isDeep ? d.bitDepth : 8;
  for (; height > 0; height--, from += fromStride, to += toStride) {
    for (let x: usize = 0; x < width; x += 8) {
      const at = from + 2 * x;
      let samples = v128.load(at);
      if (kind != NO_OFFSETS) {
        const index =
          kind == BAND_OFFSETS
            ? v128.and(i16x8.sub(i16x8.shr_u(samples, bitDepth - 5), firstBand), splat(31))
            : i16x8.add(
                i16x8.add(sideOf(samples, v128.load(at - step)), sideOf(samples, v128.load(at + step))),
                splat(2),
              );
        samples = i16x8.add(samples, i16x8.shr_s(i8x16.swizzle(offsets, i16x8.shl(index, 8)), 8));
      }
      if (isDeep) v128.store(to + 2 * x, i16x8.shl(clipSamples(samples, white), 16 - bitDepth));
      else v128.store64_lane(to + x, i8x16.narrow_i16x8_u(samples, samples), 0);
    }
  }
}

function offsetAtDepth(
  d: Decoder,
  component: i32,
  from: usize,
  fromStride: usize,
  to: usize,
  toStride: usize,
  width: usize,
  height: i32,
  part: usize,
  step: isize,
  kind: i32,
): void {
  if (d.isGeneral) offsetGeneralBlock(d, component, from, fromStride, to, toStride, <i32>width, height, part, step);
  else if (d.bitDepth == 8) offsetBlock(d, from, fromStride, to, toStride, width, height, part, step, kind, false);
  else offsetBlock(d, from, fromStride, to, toStride, width, height, part, step, kind, true);
}

/** Writes samples of a plane as they were before the offsets. */
function restore(
  d: Decoder,
  component: i32,
  plane: usize,
  stride: usize,
  x: i32,
  y: i32,
  width: i32,
  height: i32,
): void {
  for (let row = y; row < y + height; row++) {
    const from = sampleAt(d, component, 0, row);
    const to = plane + row * stride;
    for (let column = x; column < x + width; column++) {
      const sample = <i32>load<u16>(from + 2 * column);
      if (hasDeepOutput(d)) store<u16>(to + 2 * column, sample << (16 - depthOf(d, component)));
      else store<u8>(to + column, sample);
    }
  }
}

function isUsable(neighbours: i32, across: i32, down: i32): bool {
  return ((neighbours >> (3 * down + across + 4)) & 1) != 0;
}

/**
 * Writes one component of a coding tree unit to `plane`. `neighbours` has a bit for each of the nine units around and
 * including it, row by row, which is set if the filters may read that unit.
 */
export function applyOffsets(
  d: Decoder,
  column: i32,
  row: i32,
  neighbours: i32,
  component: i32,
  plane: usize,
  stride: usize,
): void {
  const shiftX = component == 0 ? 0 : d.chromaShiftX;
  const shiftY = component == 0 ? 0 : d.chromaShiftY;
  const x = (column << d.log2CtbSize) >> shiftX;
  const y = (row << d.log2CtbSize) >> shiftY;
  const width = min((1 << d.log2CtbSize) >> shiftX, (d.width >> shiftX) - x);
  const height = min((1 << d.log2CtbSize) >> shiftY, (d.height >> shiftY) - y);
  const part = saoRecordAt(d, column, row) + component * PART_BYTES;
  const kind = <i32>load<u8>(part, KIND);
  const from = sampleAt(d, component, x, y);
  const fromStride = strideOf(d, component);
  const to = plane + y * stride + (hasDeepOutput(d) ? 2 * x : x);
  if (kind == NO_OFFSETS) {
    offsetAtDepth(d, component, from, fromStride, to, stride, width, height, part, 0, NO_OFFSETS);
    return;
  }
  if (kind == BAND_OFFSETS)
    offsetAtDepth(d, component, from, fromStride, to, stride, width, height, part, 0, BAND_OFFSETS);
  else {
    let across = <i32>load<i8>(STEPS_ACROSS + load<u8>(part, CLASS));
    let down = <i32>load<i8>(STEPS_DOWN + load<u8>(part, CLASS));
    offsetAtDepth(
      d,
      component,
      from,
      fromStride,
      to,
      stride,
      width,
      height,
      part,
      down * fromStride + 2 * across,
      EDGE_OFFSETS,
    );
    // A step leaves the unit from one column, one row, and the corner that they share.
    for (let side = 0; side < 2 && neighbours != ALL_NEIGHBOURS; side++, across = -across, down = -down) {
      const edgeX = across > 0 ? x + width - 1 : x;
      const edgeY = down > 0 ? y + height - 1 : y;
      if (!isUsable(neighbours, across, 0))
        restore(d, component, plane, stride, edgeX, y + <i32>(down < 0), 1, height - abs(down));
      if (!isUsable(neighbours, 0, down))
        restore(d, component, plane, stride, x + <i32>(across < 0), edgeY, width - abs(across), 1);
      if (!isUsable(neighbours, across, down)) restore(d, component, plane, stride, edgeX, edgeY, 1, 1);
    }
  }
  if (!d.hasBypass && !d.isPcmUnfiltered) return;
  for (let top = y; top < y + height; top += 8 >> shiftY) {
    for (let left = x; left < x + width; left += 8 >> shiftX) {
      if (load<u8>(recordAt(d, left << shiftX, top << shiftY), FLAGS) & IS_UNFILTERED)
        restore(d, component, plane, stride, left, top, 8 >> shiftX, 8 >> shiftY);
    }
  }
}
