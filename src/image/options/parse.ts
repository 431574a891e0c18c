import type { z } from 'zod';
import { invalidOption, quote } from '../../errors.js';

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

/** Checks options that came as text against `schema`. Nothing is clamped or ignored. */
export function parseWith<T extends z.ZodObject>(schema: T, given: ReadonlyMap<string, string>): z.output<T> {
  for (const name of given.keys()) {
    if (Object.hasOwn(schema.shape, name)) continue;
    const similar = Object.keys(schema.shape).find((known) => known.toLowerCase() === name.toLowerCase());
    throw invalidOption(name, similar ? `is unknown; did you mean "${similar}"` : 'is unknown; see docs/options.md');
  }
  const result = schema.safeParse(Object.fromEntries(given));
  if (result.success) return result.data;
  const issue = result.error.issues[0]!;
  const name = String(issue.path[0]);
  throw invalidOption(name, `must be ${issue.message}, but is ${quote(given.get(name) ?? '')}`);
}
