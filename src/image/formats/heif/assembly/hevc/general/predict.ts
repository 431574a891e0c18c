// Intra prediction (8.4.4.2.3 to 8.4.4.2.6) at any depth.
import { clamp, Decoder, depthOf, strideOf } from '../shared/decoder';
import { DC, FIRST_VERTICAL, HORIZONTAL_MODE, PLANAR, VERTICAL_MODE } from '../shared/modes';
import {
  gatherNeighbours,
  isSmoothed,
  isStraightened,
  leftLineOf,
  prepareAngle,
  sampleOf,
  TO_ABOVE,
  TO_SMOOTHED,
} from '../shared/neighbours';

function smoothLines(d: Decoder, size: i32, isLuma: bool): void {
  const left = leftLineOf(d);
  const isStraight = isStraightened(d, size, isLuma);
  const corner = sampleOf(left, -1);
  const smoothedCorner = (sampleOf(left, 0) + 2 * corner + sampleOf(left + TO_ABOVE, 0) + 2) >> 2;
  const last = 2 * size - 1;
  for (let line = left; line <= left + TO_ABOVE; line += TO_ABOVE) {
    const end = sampleOf(line, last);
    store<u16>(line - 2, isStraight ? corner : smoothedCorner, TO_SMOOTHED);
    for (let i = 0; i < last; i++) {
      const sample = isStraight
        ? ((last - i) * corner + (i + 1) * end + 32) >> 6
        : (sampleOf(line, i - 1) + 2 * sampleOf(line, i) + sampleOf(line, i + 1) + 2) >> 2;
      store<u16>(line + 2 * i, sample, TO_SMOOTHED);
    }
    store<u16>(line + 2 * last, end, TO_SMOOTHED);
  }
}

function predictPlanar(to: usize, stride: usize, log2Size: i32, left: usize, above: usize): void {
  const size = 1 << log2Size;
  for (let y = 0; y < size; y++, to += stride) {
    for (let x = 0; x < size; x++) {
      const across = (size - 1 - x) * sampleOf(left, y) + (x + 1) * sampleOf(above, size);
      const down = (size - 1 - y) * sampleOf(above, x) + (y + 1) * sampleOf(left, size);
      store<u16>(to + 2 * x, (across + down + size) >> (log2Size + 1));
    }
  }
}

function predictDc(to: usize, stride: usize, log2Size: i32, left: usize, above: usize, softensEdges: bool): void {
  const size = 1 << log2Size;
  let sum = size;
  for (let i = 0; i < size; i++) sum += sampleOf(left, i) + sampleOf(above, i);
  const mean = sum >> (log2Size + 1);
  for (let y = 0; y < size; y++) for (let x = 0; x < size; x++) store<u16>(to + y * stride + 2 * x, mean);
  if (!softensEdges) return;
  for (let i = 1; i < size; i++) {
    store<u16>(to + 2 * i, (sampleOf(above, i) + 3 * mean + 2) >> 2);
    store<u16>(to + i * stride, (sampleOf(left, i) + 3 * mean + 2) >> 2);
  }
  store<u16>(to, (sampleOf(left, 0) + 2 * mean + sampleOf(above, 0) + 2) >> 2);
}

/** `along` is the step in the block that goes with the main line, and `away` the one that leaves it. */
function predictAngular(d: Decoder, to: usize, stride: usize, size: i32, mode: i32, left: usize, softens: bool): void {
  const isVertical = mode >= FIRST_VERTICAL;
  const main = isVertical ? left + TO_ABOVE : left;
  const side = isVertical ? left : left + TO_ABOVE;
  const along: usize = isVertical ? 2 : stride;
  const away: usize = isVertical ? stride : 2;
  const angle = prepareAngle(main, side, size, isVertical ? mode - VERTICAL_MODE : HORIZONTAL_MODE - mode);
  for (let line = 0; line < size; line++, to += away) {
    const position = (line + 1) * angle;
    const from = main + 2 * (position >> 5);
    const share = position & 31;
    for (let i = 0; i < size; i++)
      store<u16>(to + i * along, ((32 - share) * sampleOf(from, i) + share * sampleOf(from, i + 1) + 16) >> 5);
    if (angle != 0 || !softens) continue;
    const softened = sampleOf(main, 0) + ((sampleOf(side, line) - sampleOf(side, -1)) >> 1);
    store<u16>(to, clamp(softened, 0, (1 << d.bitDepth) - 1));
  }
}

export function predictGeneral(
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
  const component = <i32>!isLuma;
  const stride = strideOf(d, component);
  gatherNeighbours(d, to, stride, size, depthOf(d, component), neighbours, aboveRight, belowLeft);
  let left = leftLineOf(d);
  if (!d.isUnsmoothed && isSmoothed(d, log2Size, isLuma, mode)) {
    smoothLines(d, size, isLuma);
    left += TO_SMOOTHED;
  }
  const softensEdges = isLuma && size < 32;
  if (mode == PLANAR) predictPlanar(to, stride, log2Size, left, left + TO_ABOVE);
  else if (mode == DC) predictDc(to, stride, log2Size, left, left + TO_ABOVE, softensEdges);
  else predictAngular(d, to, stride, size, mode, left, softensEdges && !(d.hasDpcm && d.isBypassed));
}
