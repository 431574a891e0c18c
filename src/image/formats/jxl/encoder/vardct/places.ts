// Where each coefficient of a transform lies: in the kernels' spectrum, in frequency, and in the standard's order.
import { area } from '../../../../geometry.js';
import { isSmall, longSideOf, TRANSFORMS, type Transform } from '../../transforms.js';
import { BLOCK_SIDE } from '../../grid.js';

/** Each list but `places` has an entry for each place in a spectrum. */
export interface Layout {
  /** This is 1 at the highest frequency of either direction. */
  frequencies: Float32Array;
  /** This is how far along a table's bands of weights the place is, from 0 to 1. */
  reaches: Float32Array;
  /** The first positions, one for each block, are the lowest frequencies. */
  positions: Uint16Array;
  places: Uint16Array;
}

/** Gives the indices of a place's wave, each with the length that it is counted in. */
function waveOf(transform: Transform, place: number): [first: number, length: number, second: number, length: number] {
  const { width, height, table } = transform;
  const slow = Math.floor(place / height);
  const fast = place % height;
  if (!isSmall(transform)) return [slow, width, fast, height];
  return table === TRANSFORMS['4x8'].table ? [slow >> 1, 4, fast, 8] : [slow >> 1, 4, fast >> 1, 4];
}

/** The order zigzags over the spectrum with its long side across, as if that were stretched to a square. */
function placesOf(transform: Transform): Uint16Array {
  const { width, height } = transform;
  const long = longSideOf(transform);
  const short = area(transform) / long;
  const keys = Int32Array.from({ length: area(transform) }, (_, place) => {
    const slow = Math.floor(place / height);
    const fast = place % height;
    const [x, y] = width > height ? [slow, fast] : [fast, slow];
    if (x < long / BLOCK_SIDE && y < short / BLOCK_SIDE) return y * long + x - area(transform);
    const diagonal = x + (y * long) / short;
    return diagonal * long + (diagonal % 2 === 0 ? x : long - 1 - x);
  });
  return Uint16Array.from(keys.keys()).sort((a, b) => keys[a]! - keys[b]!);
}

const layouts = new Map<number, Layout>();

export function layoutOf(transform: Transform): Layout {
  if (layouts.has(transform.kind)) return layouts.get(transform.kind)!;
  const places = placesOf(transform);
  const positions = new Uint16Array(places.length);
  places.forEach((place, position) => (positions[place] = position));
  const radii = (less: number): Float32Array =>
    Float32Array.from(places, (_, place) => {
      const [first, firstLength, second, secondLength] = waveOf(transform, place);
      return Math.hypot(first / (firstLength - less), second / (secondLength - less));
    });
  const reaches = radii(1).map((radius) => radius / (Math.SQRT2 + 1e-6));
  const layout = { frequencies: radii(0), reaches, positions, places };
  layouts.set(transform.kind, layout);
  return layout;
}
