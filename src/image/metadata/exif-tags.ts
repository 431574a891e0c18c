// The EXIF fields (CIPA DC-008) that can be kept, with the form that each must have. Any other field is dropped.
import type { Policy } from './policy.js';

/**
 * A number is the most values that a numeric field may hold. `utf16` is the text that Windows writes, `comment` is text
 * after an 8-byte name of its encoding, and `version` is four digits.
 */
export type FieldForm = number | 'text' | 'utf16' | 'comment' | 'version';

export interface FieldRule {
  /** The field is kept under this policy and every wider one. */
  policy: Policy;
  form: FieldForm;
}

export const COPYRIGHT_TAG = 0x8298;

function range(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, i) => first + i);
}

function rules(policy: Policy, form: FieldForm, tags: number[]): [number, FieldRule][] {
  return tags.map((tag) => [tag, { policy, form }]);
}

/** Writers do not agree on which fields go in the first directory and which in the camera's, so both use this list. */
export const PICTURE_FIELDS = new Map([
  ...rules('copyright', 'text', [0x013b, COPYRIGHT_TAG, 0xa437, 0xa438]), // artist, copyright, photographer, editor
  ...rules('copyright', 'utf16', [0x9c9d]), // author

  ...rules('safe', 'text', [0x010e, 0x010f, 0x0110, 0x0131, 0xa436]), // description, make, model, software, title
  ...rules('safe', 'text', [0x0132, 0x9003, 0x9004, ...range(0x9010, 0x9012), ...range(0x9290, 0x9292)]), // dates
  ...rules('safe', 'text', [0xa433, 0xa434]), // the lens, less its serial number
  ...rules('safe', 'version', [0x9000]),
  ...rules('safe', 1, [0x4746]), // rating
  ...rules('safe', 1, [0x829a, 0x829d, 0x8822, ...range(0x8830, 0x8835)]), // exposure, sensitivity
  ...rules('safe', 1, [...range(0x9201, 0x920a), 0xa217, 0xa300, 0xa301, ...range(0xa401, 0xa40a), 0xa40c]), // the shot
  ...rules('safe', 4, [0x8827, 0xa432]), // ISO speed, the lens's range

  ...rules('all', 'text', [0x000b, 0x010d, 0x011d, 0x013c, 0x8824, 0xa004, 0xc614]), // programs, names, computer
  ...rules('all', 'text', [0xa420, 0xa430, 0xa431, 0xa435, ...range(0xa439, 0xa43c)]), // owner, serial numbers, programs
  ...rules('all', 'utf16', [0x9c9b, 0x9c9c, 0x9c9e, 0x9c9f]), // title, comment, keywords, subject
  ...rules('all', 'comment', [0x9286]),
  ...rules('all', 'version', [0xa000]),
  ...rules('all', 1, [0x4749, 0x882b, 0x9211, ...range(0x9400, 0x9405)]), // rating, timer, number, surroundings
  ...rules('all', 1, [0xa20b, ...range(0xa20e, 0xa210), 0xa215, 0xa460]), // flash, sensor, composite
  ...rules('all', 2, [0x882a, 0xa461]), // time zone, number of source images
]);

export const GPS_FIELDS = new Map([
  ...rules('all', 4, [0]), // version
  ...rules('all', 3, [2, 4, 7, 20, 22]), // positions, time
  ...rules('all', 1, [5, 6, 11, 13, 15, 17, 24, 26, 30, 31]),
  ...rules('all', 'text', [1, 3, 8, 9, 10, 12, 14, 16, 18, 19, 21, 23, 25, 29]),
  ...rules('all', 'comment', [27, 28]), // method, area
]);

/**
 * These say how the old file stored its pixels or its colour, point into it, or hold another kind of metadata. They are
 * written anew or would be false of the output, so their loss is not worth a warning.
 */
// prettier-ignore
export const STALE_TAGS = new Set([
  ...range(0x00fe, 0x010a), 0x0111, 0x0112, ...range(0x0115, 0x011c), ...range(0x011e, 0x0129), 0x012d,
  ...range(0x013d, 0x015b), ...range(0x0200, 0x0214), 0x02bc, 0x83bb, 0x8649, 0x8769, 0x8773, 0x8825, 0x9101, 0x9102,
  0x9214, 0x935c, ...range(0xa001, 0xa003), 0xa005, 0xa214, 0xa302, 0xa500, 0xea1c, 0xea1d,
]);
