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
/** Labels in HTML are laid out until they have this many characters and elements in all. Others get their fallback. */
export const MAX_LABEL_LENGTH = 100_000;
export const MAX_PICTURES = 1000;
/** A drawing inside a drawing counts at its own size. Every cost that is worked out from this many is a safe integer. */
export const MAX_STATED_PICTURE_PIXELS = 2 ** 40;
/** resvg keeps the result of every step until the filter has ended. */
export const MAX_STEPS_PER_FILTER = 64;
export const MAX_FILTER_STEPS = 20_000;
/** This counts the rules, selectors and declarations of all style sheets, or of one `style` attribute. A selector counts by its length. */
export const MAX_CSS_PARTS = 500_000;
/** This covers nested rules, and `var()` within `var()`. */
export const MAX_CSS_DEPTH = 64;
/** This counts selectors and values as they are parsed, so with nested rules and `var()` written out. */
export const MAX_CSS_CHARACTERS = 8 * 1024 * 1024;
/** A selector or a value that is longer is passed over, as one that cannot be parsed is. */
export const MAX_CSS_LENGTH = { selector: 4096, value: 64 * 1024 };
/** A step is one look at an element while a selector is matched. This many take about a second. */
export const MAX_SELECTOR_STEPS = 30_000_000;
/** This counts a declaration again for each element that it applies to. */
export const MAX_APPLIED_DECLARATIONS = 2_000_000;
/** This counts the custom properties and the values that wait for inheritance, and a few more for each element with any. */
export const MAX_WAITING_VALUES = 400_000;
/** An element is copied where its look depends on what uses it. */
export const MAX_COPIED_ELEMENTS = 100_000;
/** One step of a filter may read this many pixels, which takes some seconds. */
export const MAX_FILTER_READS = 4e9;

/** The pictures in a drawing are shrunk to this many pixels in all, for an output of this size. */
export function maxPicturePixels(output: Size): number {
  return 4 * area(output) + 4_000_000;
}
