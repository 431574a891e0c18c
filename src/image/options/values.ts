// Schemas for values that arrive as text, in a query or the environment. Each error message says what is expected.
import { z } from 'zod';

const TRUE_WORDS = ['true', '1', 'yes', 'on'];
const FALSE_WORDS = ['false', '0', 'no', 'off'];

/** What a set of option schemas gives once it is parsed. */
export type ParsedOptions<Schemas extends z.ZodRawShape> = z.output<z.ZodObject<Schemas>>;

export interface ValueDescription {
  expected: string;
  schema: {
    type: 'string' | 'integer' | 'number' | 'boolean';
    minimum?: number;
    maximum?: number;
    enum?: readonly unknown[];
    default?: unknown;
    /** The number may also be written with a unit. */
    'x-takes-units'?: true;
  };
}

/** `parse` gets the text as it came, and gives undefined for a bad value. */
export function fromExactText<T>(
  expected: string,
  parse: (text: string) => T | undefined,
  schema: ValueDescription['schema'] = { type: 'string' },
): z.ZodType<T, string> {
  return z
    .string(expected)
    .transform((text, context) => {
      const value = parse(text);
      if (value !== undefined) return value;
      context.addIssue(expected);
      return z.NEVER;
    })
    .meta({ expected, schema });
}

/** `parse` gets trimmed, lower-case text. */
export function fromText<T>(
  expected: string,
  parse: (text: string) => T | undefined,
  schema?: ValueDescription['schema'],
): z.ZodType<T, string> {
  return fromExactText(expected, (text) => parse(text.trim().toLowerCase()), schema);
}

function inRange(pattern: RegExp, min: number, max: number): (text: string) => number | undefined {
  return (text) => (pattern.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined);
}

export function integer(min: number, max: number = Number.MAX_SAFE_INTEGER): z.ZodType<number, string> {
  const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
  return fromText(`a whole number ${range}`, inRange(/^-?\d+$/, min, max), {
    type: 'integer',
    minimum: min,
    maximum: max === Number.MAX_SAFE_INTEGER ? undefined : max,
  });
}

export function decimal(min: number, max: number): z.ZodType<number, string> {
  return fromText(`a number from ${min} to ${max}`, inRange(/^-?(\d+\.?\d*|\.\d+)$/, min, max), {
    type: 'number',
    minimum: min,
    maximum: max,
  });
}

export function boolean(): z.ZodType<boolean, string> {
  return fromText(
    'true or false',
    (text) => (TRUE_WORDS.includes(text) ? true : FALSE_WORDS.includes(text) ? false : undefined),
    { type: 'boolean' },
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
  return fromText(`one of ${values.join(', ')}`, (text) => choose(values, aliases, text), {
    type: 'string',
    enum: values,
  });
}

export function oneOfNumbers<const T extends number>(values: readonly T[]): z.ZodType<T, string> {
  return fromText(`one of ${values.join(', ')}`, (text) => values.find((value) => String(value) === text), {
    type: 'integer',
    enum: values,
  });
}
