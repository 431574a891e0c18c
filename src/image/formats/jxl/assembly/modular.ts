// Predicts the samples of a modular channel, which are i32, and sorts them into cells by their surroundings.
import { predictWeighted, RECORD_BYTES, startWeighing } from './shared/weighted-predictor';
import { TOKEN_VALUE_BITS } from './tokens';

// These are the standard's numbers of the predictors, and four times those of the properties.
const WEST = 1;
const GRADIENT = 5;
const WEIGHTED = 6;
const NORTH_SIZE: usize = 16;
const WEST_SIZE: usize = 20;
const NORTH_VALUE: usize = 24;
const WEST_VALUE: usize = 28;
const WEST_LESS_NORTH_WEST: usize = 40;
const NORTH_WEST_LESS_NORTH: usize = 44;
const NORTH_LESS_NORTH_EAST: usize = 48;
const WEIGHTED_ERROR: usize = 60;
const PREVIOUS_SIZE: usize = 64;
const PREVIOUS_ERROR_SIZE: usize = 72;
/** An axis is four words: its property, its least and its greatest value, and where its table starts among the axes. */
const AXIS_BYTES: usize = 16;

const properties = memory.data(80, 16);

function clampedGradient(north: i32, west: i32, northWest: i32): i32 {
  return max(min(north, west), min(max(north, west), north + west - northWest));
}

function describePrevious(at: usize, x: usize, y: usize, rowBytes: usize): void {
  const west = x > 0 ? load<i32>(at - 4) : 0;
  const north = y > 0 ? load<i32>(at - rowBytes) : west;
  const northWest = x > 0 && y > 0 ? load<i32>(at - rowBytes - 4) : west;
  store<i32>(properties + PREVIOUS_SIZE, abs(load<i32>(at)));
  store<i32>(properties + PREVIOUS_ERROR_SIZE, abs(load<i32>(at) - clampedGradient(north, west, northWest)));
}

/** An axis's table has what each value of its property adds to the number of the cell. */
function cellOf(axes: usize, count: usize): u32 {
  let cell: u32 = 0;
  for (let axis = axes; axis < axes + AXIS_BYTES * count; axis += AXIS_BYTES) {
    const least = load<i32>(axis, 4);
    const value = max(least, min(load<i32>(axis, 8), load<i32>(properties + 4 * load<u32>(axis))));
    cell += load<u32>(axes + 4 * (load<u32>(axis, 12) + <u32>(value - least)));
  }
  return cell;
}

/**
 * Writes a token for each sample of the rows from `top` to `end`, with `firstCell` plus its cell as the context.
 * `previous` is the channel before, or 0. `records` are zeroed, for the weighted predictor.
 */
export function listJxlCells(
  samples: usize,
  previous: usize,
  width: usize,
  top: usize,
  end: usize,
  predictor: i32,
  multiplier: i32,
  axes: usize,
  axisCount: usize,
  firstCell: u32,
  records: usize,
  tokens: usize,
): void {
  const rowBytes = 4 * width;
  const recordRowBytes = RECORD_BYTES * (width + 1);
  startWeighing();
  for (let y = top, at = samples + top * rowBytes; y < end; y++) {
    const own = records + (y & 1) * recordRowBytes;
    const above = records + (~y & 1) * recordRowBytes;
    for (let x: usize = 0; x < width; x++, at += 4) {
      const sample = load<i32>(at);
      const west = x > 0 ? load<i32>(at - 4) : y > 0 ? load<i32>(at - rowBytes) : 0;
      const north = y > 0 ? load<i32>(at - rowBytes) : west;
      const northWest = x > 0 && y > 0 ? load<i32>(at - rowBytes - 4) : west;
      const northEast = y > 0 && x < width - 1 ? load<i32>(at - rowBytes + 4) : north;
      let guess = predictor == WEST ? west : 0;
      if (predictor == GRADIENT) guess = clampedGradient(north, west, northWest);
      else if (predictor == WEIGHTED) {
        const record = RECORD_BYTES * x;
        const largest = properties + WEIGHTED_ERROR;
        guess = predictWeighted(
          own + record,
          above + record,
          x == 0,
          x == width - 1,
          sample,
          north,
          west,
          northEast,
          largest,
        );
      }
      store<i32>(properties + NORTH_SIZE, abs(north));
      store<i32>(properties + WEST_SIZE, abs(west));
      store<i32>(properties + NORTH_VALUE, north);
      store<i32>(properties + WEST_VALUE, west);
      store<i32>(properties + WEST_LESS_NORTH_WEST, west - northWest);
      store<i32>(properties + NORTH_WEST_LESS_NORTH, northWest - north);
      store<i32>(properties + NORTH_LESS_NORTH_EAST, north - northEast);
      if (previous) describePrevious(previous + (at - samples), x, y, rowBytes);
      const left = multiplier == 1 ? sample - guess : (sample - guess) / multiplier;
      const context = firstCell + cellOf(axes, axisCount);
      store<u32>(tokens + (at - samples), (context << TOKEN_VALUE_BITS) | ((left << 1) ^ (left >> 31)));
    }
  }
}

/** `contexts` has a u32 to take the place of each. */
export function changeJxlContexts(from: usize, end: usize, contexts: usize): void {
  for (; from < end; from += 4) {
    const token = load<u32>(from);
    const context = load<u32>(contexts + 4 * (token >> TOKEN_VALUE_BITS));
    store<u32>(from, (context << TOKEN_VALUE_BITS) | (token & ((1 << TOKEN_VALUE_BITS) - 1)));
  }
}
