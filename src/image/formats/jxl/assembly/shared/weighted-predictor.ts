// The self-correcting predictor of ISO/IEC 18181-1, H.5, with its default parameters. It weighs four guesses by how
// well each did on the samples nearby, and reckons in eighths.
//
// It keeps a record for each sample of two rows, and for one more past their ends: a vector of the guesses' errors, and
// then the error of the prediction.

export const RECORD_BYTES: usize = 32;
const ERROR: usize = 16;
/** These are the shares, in 32nds, of the nearby errors that three of the guesses are corrected by. */
const NORTH_CORRECTION = 16;
const WEST_CORRECTION = 10;
const DIAGONAL_CORRECTION = 7;
const ONE_BITS = 24;

const reciprocals = memory.data(4 * 64, 16);

export function startWeighing(): void {
  for (let index: usize = 0; index < 64; index++)
    store<u32>(reciprocals + 4 * index, (1 << ONE_BITS) / <u32>(index + 1));
}

function weightOf(error: i32, most: i32): i32 {
  const shift = max(0, 26 - clz(error + 1));
  return 4 + ((most * load<i32>(reciprocals + 4 * <usize>(error >> shift))) >> shift);
}

function sumOf(lanes: v128): i32 {
  const pairs = i32x4.add(lanes, i32x4.shuffle(lanes, lanes, 2, 3, 0, 1));
  return i32x4.extract_lane(pairs, 0) + i32x4.extract_lane(pairs, 1);
}

function weigh(guesses: v128, errors: v128): i32 {
  const exact = i32x4(
    weightOf(i32x4.extract_lane(errors, 0), 13),
    weightOf(i32x4.extract_lane(errors, 1), 12),
    weightOf(i32x4.extract_lane(errors, 2), 12),
    weightOf(i32x4.extract_lane(errors, 3), 12),
  );
  const weights = i32x4.shr_u(exact, 27 - clz(sumOf(exact)));
  const total = sumOf(weights);
  const sum = sumOf(i32x4.mul(guesses, weights)) + (total >> 1) - 1;
  return <i32>((<i64>sum * <i64>load<i32>(reciprocals + 4 * <usize>(total - 1))) >> ONE_BITS);
}

function larger(a: i32, b: i32): i32 {
  return select(b, a, abs(b) > abs(a));
}

/**
 * Predicts a sample and then learns from it. `own` is its record, and `above` that of the one to the north. The largest
 * of the nearby errors, with its sign, goes to `largestError`.
 */
export function predictWeighted(
  own: usize,
  above: usize,
  isFirst: bool,
  isLast: bool,
  sample: i32,
  north: i32,
  west: i32,
  northEast: i32,
  largestError: usize,
): i32 {
  const aboveBefore = isFirst ? above : above - RECORD_BYTES;
  const aboveAfter = isLast ? above : above + RECORD_BYTES;
  const errorWest = isFirst ? 0 : load<i32>(own - RECORD_BYTES, ERROR);
  const errorNorth = load<i32>(above, ERROR);
  const errorNorthWest = load<i32>(aboveBefore, ERROR);
  const errorNorthEast = load<i32>(aboveAfter, ERROR);
  store<i32>(largestError, larger(larger(larger(errorWest, errorNorth), errorNorthWest), errorNorthEast));

  const guesses = i32x4(
    8 * (west + northEast - north),
    8 * north - (((errorWest + errorNorth + errorNorthEast) * NORTH_CORRECTION) >> 5),
    8 * west - (((errorWest + errorNorth + errorNorthWest) * WEST_CORRECTION) >> 5),
    8 * north - (((errorNorthWest + errorNorth + errorNorthEast) * DIAGONAL_CORRECTION) >> 5),
  );
  const mean = weigh(guesses, i32x4.add(v128.load(above), i32x4.add(v128.load(aboveBefore), v128.load(aboveAfter))));
  // Only where the nearby errors agree in sign may the prediction leave the range of the neighbours.
  const held = max(8 * min(north, min(west, northEast)), min(8 * max(north, max(west, northEast)), mean));
  const prediction = select(mean, held, ((errorNorth ^ errorWest) | (errorNorth ^ errorNorthWest)) > 0);

  const misses = i32x4.abs(i32x4.sub(guesses, i32x4.splat(8 * sample)));
  const errors = i32x4.shr_u(i32x4.add(misses, i32x4.splat(3)), 3);
  v128.store(own, errors);
  store<i32>(own, prediction - 8 * sample, ERROR);
  // This is how the errors to the west come to count for the next two samples.
  v128.store(above, i32x4.add(v128.load(above, RECORD_BYTES), errors), RECORD_BYTES);
  return (prediction + 3) >> 3;
}
