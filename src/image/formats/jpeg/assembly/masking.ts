// How well each block hides error, by jpegli's model: fine contrast is measured for cells of 4x4 luma samples, a
// block takes after the calmest cells around it, and then its own edges and brightness count.
import {
  add,
  highFloats,
  lowFloats,
  mul,
  plus,
  square,
  sumOfLanes,
  times,
} from '../../../kernels/assembly/shared/vectors';

// The slope of a cube root over that of the eye's response, for a level v from 0 to 255, is
// (CUBIC v^3 + CONSTANT) / (QUADRATIC v^2 + FLOOR).
const CUBIC: f32 = 0.002409605;
const CONSTANT: f32 = 1265.7517;
const QUADRATIC: f32 = 119.52369;
const FLOOR: f32 = 650.25;
// The rest are jpegli's fitted constants too, for levels from 0 to 255. The planes hold (level - 128) x 16.
const CELL_LEVEL_OFFSET: f32 = 0.019 * 255;
const MAX_CONTRAST: f32 = 0.2;
const CONTRAST_GAIN: f32 = 145433.02;
const CONTRAST_FLOOR: f32 = 28;
// A block's masking is a weighted sum of the four calmest cells around it.
const CALMEST_WEIGHT: f32 = 0.125;
const SECOND_WEIGHT: f32 = 0.075;
const THIRD_WEIGHT: f32 = 0.06;
const FOURTH_WEIGHT: f32 = 0.05;
// The logarithm of a block's sensitivity falls with its masking v as BASE + A / (v + A0) + B / (v^2 + B0) + C / (v^2 + C0).
const MASKING_SCALE: f32 = 0.7476042;
const MIN_MASKING: f32 = 0.001;
const MASKING_BASE: f32 = -0.74174993;
const MASKING_A: f32 = 12.906028;
const MASKING_A0: f32 = 305.04036;
const MASKING_B: f32 = 5.0220313;
const MASKING_B0: f32 = 2.192574;
const MASKING_C: f32 = 3.2353257;
const MASKING_C0: f32 = 0.5481435;
// It also falls with the mean difference over the block's 112 pairs of neighbours, and changes with its brightness.
const EDGE_WEIGHT: f32 = -2.0052193;
const NEIGHBOUR_PAIRS: f32 = 2 * 7 * 8;
const BLOCK_LEVEL_OFFSET: f32 = 0.16 * 255;
const BRIGHTNESS_WEIGHT: f32 = -0.15526878;
// Damping draws a sensitivity towards the usual one. A block whose sensitivity is the last of these has no strength.
const SENSITIVITY_SCALE: f32 = 0.841;
const USUAL_SENSITIVITY: f32 = 0.48;
const FULL_SENSITIVITY: f32 = 0.6;

function contrast(sample: v128, laplacian: v128): v128 {
  const level = plus(times(sample, 1.0 / 16), 128 + CELL_LEVEL_OFFSET);
  const levelSquared = square(level);
  const slope = f32x4.div(
    plus(mul(times(level, CUBIC), levelSquared), CONSTANT),
    plus(times(levelSquared, 64 * QUADRATIC), 64 * FLOOR),
  );
  const energy = f32x4.pmin(square(mul(slope, laplacian)), f32x4.splat(MAX_CONTRAST));
  return f32x4.sqrt(plus(times(energy, CONTRAST_GAIN), CONTRAST_FLOOR));
}

/** Measures one row of cells, as floats. The plane has a margin of one sample all round; `cells` gets one at either end. */
export function measureCells(plane: usize, stride: usize, blocks: usize, cells: usize): void {
  for (let block: usize = 0; block < blocks; block++) {
    let left = f32x4.splat(0);
    let right = left;
    for (let at = plane + 16 * block, y = 0; y < 4; y++, at += stride) {
      const centre = v128.load(at);
      const around = i16x8.add(
        i16x8.add(v128.load(at - 2), v128.load(at, 2)),
        i16x8.add(v128.load(at - stride), v128.load(at + stride)),
      );
      const laplacian = i16x8.sub(i16x8.shl(centre, 2), around);
      left = add(left, contrast(lowFloats(centre), lowFloats(laplacian)));
      right = add(right, contrast(highFloats(centre), highFloats(laplacian)));
    }
    store<f32>(cells + 8 * block, sumOfLanes(left) / 16);
    store<f32>(cells + 8 * block, sumOfLanes(right) / 16, 4);
  }
  store<f32>(cells - 4, load<f32>(cells));
  store<f32>(cells + 8 * blocks, load<f32>(cells + 8 * blocks - 4));
}

/** A weighted sum of the four lowest of the nine cells around each of four. `at` is the first one's upper left. */
function erode(at: usize, cellStride: usize): v128 {
  let first = f32x4.splat(f32.MAX_VALUE);
  let second = first;
  let third = first;
  let fourth = first;
  for (let i: usize = 0; i < 9; i++) {
    const cell = v128.load(at + (i / 3) * cellStride + (i % 3) * 4);
    fourth = f32x4.pmin(fourth, f32x4.pmax(third, cell));
    third = f32x4.pmin(third, f32x4.pmax(second, cell));
    second = f32x4.pmin(second, f32x4.pmax(first, cell));
    first = f32x4.pmin(first, cell);
  }
  return add(
    add(times(first, CALMEST_WEIGHT), times(second, SECOND_WEIGHT)),
    add(times(third, THIRD_WEIGHT), times(fourth, FOURTH_WEIGHT)),
  );
}

function blockStrength(block: usize, stride: usize, masking: f32, damping: f32): f32 {
  let differences = i32x4.splat(0);
  let levels = differences;
  for (let y: usize = 0; y < 8; y++) {
    const row = v128.load(block + y * stride);
    const across = v128.and(
      i16x8.abs(i16x8.sub(row, v128.load(block + y * stride, 2))),
      i16x8(-1, -1, -1, -1, -1, -1, -1, 0),
    );
    const down = i16x8.abs(i16x8.sub(row, v128.load(block + min<usize>(y + 1, 7) * stride)));
    differences = i32x4.add(differences, i32x4.extadd_pairwise_i16x8_s(i16x8.add(across, down)));
    levels = i32x4.add(levels, i32x4.extadd_pairwise_i16x8_s(row));
  }
  const v: f32 = max<f32>(MASKING_SCALE * masking, MIN_MASKING);
  const fromMasking: f32 =
    MASKING_BASE + MASKING_A / (v + MASKING_A0) + MASKING_B / (v * v + MASKING_B0) + MASKING_C / (v * v + MASKING_C0);
  const fromEdges: f32 = sumOfLanes(f32x4.convert_i32x4_s(differences)) * (EDGE_WEIGHT / (16 * 255 * NEIGHBOUR_PAIRS));
  const level: f32 = sumOfLanes(f32x4.convert_i32x4_s(levels)) / (16 * 64) + (128 + BLOCK_LEVEL_OFFSET);
  const fromBrightness: f32 =
    BRIGHTNESS_WEIGHT *
    Mathf.log((QUADRATIC * level * level + FLOOR) / (255 * (CUBIC * level * level * level + CONSTANT)));
  const sensitivity: f32 =
    SENSITIVITY_SCALE *
    (Mathf.exp(fromMasking + fromEdges + fromBrightness) * damping + USUAL_SENSITIVITY * (1 - damping));
  return max<f32>(0, FULL_SENSITIVITY / sensitivity - 1);
}

/**
 * A float for each block of a row: 0 where error shows, and more where it is hidden. `cells` is the upper of the row's
 * two rows of cells, with one more row above and below. A `damping` of 0 makes all blocks alike.
 */
export function measureStrengths(
  plane: usize,
  stride: usize,
  blocks: usize,
  cells: usize,
  cellStride: usize,
  damping: f32,
  to: usize,
): void {
  for (let block: usize = 0; block < blocks; block += 2) {
    const corner = cells + 8 * block - 4;
    const eroded = add(erode(corner - cellStride, cellStride), erode(corner, cellStride));
    const pairs = add(eroded, f32x4.shuffle(eroded, eroded, 1, 0, 3, 2));
    store<f32>(to + 4 * block, blockStrength(plane + 16 * block, stride, f32x4.extract_lane(pairs, 0), damping));
    if (block + 1 < blocks)
      store<f32>(
        to + 4 * block,
        blockStrength(plane + 16 * block + 16, stride, f32x4.extract_lane(pairs, 2), damping),
        4,
      );
  }
}
