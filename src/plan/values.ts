// Schemas for values that arrive as text, in a query or the environment. Each error message says what is expected.
import { z } from 'zod';

const TRUE_WORDS = ['true', '1', 'yes', 'on'];
const FALSE_WORDS = ['false', '0', 'no', 'off'];

/** `parse` gets trimmed, lower-case text, and gives undefined for a bad value. */
export function fromText<T>(expected: string, parse: (text: string) => T | undefined): z.ZodType<T, string> {
  return z.string(expected).transform((text, context) => {
    const value = parse(text.trim().toLowerCase());
    if (value !== undefined) return value;
    context.addIssue(expected);
    return z.NEVER;
  }).meta({ expected });
}

function inRange(pattern: RegExp, min: number, max: number): (text: string) => number | undefined {
  return (text) => (pattern.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined);
}

export function integer(min: number, max: number = Number.MAX_SAFE_INTEGER): z.ZodType<number, string> {
  const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
  return fromText(`a whole number ${range}`, inRange(/^-?\d+$/, min, max));
}

export function decimal(min: number, max: number): z.ZodType<number, string> {
  return fromText(`a number from ${min} to ${max}`, inRange(/^-?(\d+\.?\d*|\.\d+)$/, min, max));
}

export function boolean(): z.ZodType<boolean, string> {
  return fromText('true or false', (text) =>
    TRUE_WORDS.includes(text) ? true : FALSE_WORDS.includes(text) ? false : undefined,
  );
}

export function choose<T extends string>(
  values: readonly T[],
  aliases: Record<string, NoInfer<T>>,
  text: string,
): T | undefined {
  return Object.hasOwn(aliases, text) ? aliases[text] : values.find((value) => value === text);
}

export function oneOf<const T extends string>(
  values: readonly T[],
  aliases: Record<string, NoInfer<T>> = {},
): z.ZodType<T, string> {
  return fromText(`one of ${values.join(', ')}`, (text) => choose(values, aliases, text));
}
