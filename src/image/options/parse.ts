import type { z } from 'zod';
import { invalidOption, quote } from '../../errors.js';
import { didYouMean, nearestNames } from './suggest.js';

const MAX_LISTED_NAMES = 10;

/** Turns an object of options into text, under the names that they have in a query. */
export function flattenOptions(given: object, prefix = '', flat = new Map<string, string>()): Map<string, string> {
  for (const [key, value] of Object.entries(given)) {
    const isGroup = typeof value === 'object' && value !== null && !Array.isArray(value);
    if (isGroup && prefix) throw invalidOption(prefix + key, 'must be a number, a text or a boolean');
    if (flat.has(prefix + key) && value !== undefined) throw invalidOption(prefix + key, 'is given twice');
    if (isGroup) flattenOptions(value, `${key}.`, flat);
    else if (value !== undefined)
      flat.set(prefix + key, Array.isArray(value) ? JSON.stringify(value).replace(/[[\]]/g, '') : String(value));
  }
  return flat;
}

function helpFor(name: string, { shape }: z.ZodObject, given: ReadonlyMap<string, string>): string {
  const known = Object.keys(shape);
  // Several formats have an `effort`, and the one that is asked for is the one that is meant.
  const format = given.get('format')?.trim().toLowerCase();
  const own = nearestNames(name, known).filter((other) => other.startsWith(`${format}.`));
  const suggestion = didYouMean(name, own.length > 0 ? own : known);
  if (suggestion) return suggestion;
  if (known.length > MAX_LISTED_NAMES) return "the service's page at /docs lists the options, as does --help";
  return known.length > 0 ? `the options here are ${known.join(', ')}` : 'there are no options here';
}

/** Checks options that came as text against `schema`. Nothing is clamped or ignored. */
export function parseWith<T extends z.ZodObject>(schema: T, given: ReadonlyMap<string, string>): z.output<T> {
  const unknown = [...given.keys()].find((name) => !Object.hasOwn(schema.shape, name));
  if (unknown !== undefined) throw invalidOption(unknown, `is unknown; ${helpFor(unknown, schema, given)}`);
  const result = schema.safeParse(Object.fromEntries(given));
  if (result.success) return result.data;
  const issue = result.error.issues[0]!;
  const name = String(issue.path[0]);
  throw invalidOption(name, `must be ${issue.message}, but is ${quote(given.get(name) ?? '')}`);
}
