// What a drawing may hold. No setting raises these; the job's ceiling and deadline apply as well.
import { area, type Size } from '../../geometry.js';

/** This is after unpacking. The text must fit a worker's JavaScript heap several times over. */
export const MAX_SOURCE_BYTES = 32 * 1024 * 1024;
export const MAX_ELEMENTS = 200_000;
export const MAX_ATTRIBUTES = 1_000_000;
/** This counts an element again each time that it is used. */
export const MAX_DRAWN_ELEMENTS = 500_000;
/** This covers both nesting and references. resvg recurses for each level. */
export const MAX_DEPTH = 200;
export const MAX_ENTITY_CHARACTERS = 4 * 1024 * 1024;
export const MAX_PICTURES = 1000;
/** resvg keeps the result of every step until the filter has ended. */
export const MAX_STEPS_PER_FILTER = 64;
export const MAX_FILTER_STEPS = 20_000;
/** One step of a filter may read this many pixels, which takes some seconds. */
export const MAX_FILTER_READS = 4e9;

/** The pictures in a drawing are shrunk to this many pixels in all, for an output of this size. */
export function maxPicturePixels(output: Size): number {
  return 4 * area(output) + 4_000_000;
}
