// The options that a stored image keeps in its record.
import { z } from 'zod';
import { invalidOption } from '../errors.js';
import type { Focus } from '../image/geometry.js';
import { focusValue } from '../image/options/common.js';
import { flattenOptions, parseWith } from '../image/options/parse.js';
import { seconds } from '../image/options/units.js';
import { fromExactText, oneOf } from '../image/options/values.js';
import { VISIBILITIES } from '../store/record.js';

const MAX_OWNER_CHARACTERS = 200;
const MAX_DATA_BYTES = 4096;
const MAX_KEEP_SECONDS = 100 * 365 * 86_400;
/** Broken text is decoded to these, so two different owners that had it would become one. */
const BROKEN_TEXT = /[\ufffd\p{Surrogate}]/u;

function parseOwner(text: string): string | undefined {
  return text !== '' && [...text].length <= MAX_OWNER_CHARACTERS && !BROKEN_TEXT.test(text) ? text : undefined;
}

/** A number that would not come back as it was sent is refused, such as a 64-bit id. */
function keepExact(_key: string, value: unknown): unknown {
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) throw new RangeError();
  return value;
}

function parseData(text: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text, keepExact);
    const isObject = typeof value === 'object' && value !== null && !Array.isArray(value);
    return isObject && Buffer.byteLength(JSON.stringify(value)) <= MAX_DATA_BYTES
      ? (value as Record<string, unknown>)
      : undefined;
  } catch {
    return undefined;
  }
}

export const ownerValue = fromExactText(`UTF-8 text of 1 to ${MAX_OWNER_CHARACTERS} characters`, parseOwner);

/** Only a holder of an API key sets these, on an upload or in a ticket. */
export const trustedOptions = {
  owner: ownerValue.optional().describe('Whose image it is, for listing and erasing.'),
  data: fromExactText(`a JSON object of up to ${MAX_DATA_BYTES} bytes, with no number past 2^53`, parseData)
    .optional()
    .describe('A JSON object of your own, which is kept in the record.'),
  keepFor: seconds(1, MAX_KEEP_SECONDS)
    .optional()
    .describe('How long until the image expires, in seconds or as `7d`. By default it is kept for good.'),
  visibility: oneOf(VISIBILITIES)
    .optional()
    .describe(
      'With `private`, only a key or a signed link sees the image. With `public` or none, the settings decide.',
    ),
};

export const focusOption = focusValue
  .optional()
  .describe('The point that `cover` renditions centre on, as `x,y` from 0 to 1.');

/** Writes a focus from JSON or from a program as the text that it has in a query. */
export function focusText(value: unknown): string {
  if (typeof value === 'string') return value;
  const { x, y } = value as Record<string, unknown>;
  const parts: unknown[] = Array.isArray(value) ? value : [x, y];
  if (parts.every((part) => typeof part === 'number')) return parts.join();
  throw invalidOption('focus', 'must have an x and a y, each from 0 to 1');
}

/** Checks what is given beside a preset, which has all the other options in it. */
export function parseFocusOption({ focus, ...others }: { focus?: unknown }): Focus | undefined {
  const [other] = flattenOptions(others).keys();
  if (other !== undefined) throw invalidOption(other, 'cannot be given beside a preset, which takes only a focus');
  const given = new Map(focus === undefined || focus === null ? [] : [['focus', focusText(focus)]]);
  return parseWith(z.object({ focus: focusOption }), given).focus;
}
