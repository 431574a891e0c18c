// Sizes and times, which are typed as a bare number or with a unit.
import type { z } from 'zod';
import { parseBytes, parseMilliseconds } from './measure.js';
import { fromText, type ValueDescription } from './values.js';

/** 4.35 times 1000 is a little under 4350 in binary. */
const ROUNDING_ERROR = 1e-6;

function quantity(
  [kind, unit, examples]: [kind: string, unit: string, examples: string],
  min: number,
  max: number,
  parse: (text: string) => number,
): z.ZodType<number, string> {
  const isBounded = max < Number.MAX_SAFE_INTEGER;
  const range = isBounded ? `from ${min} to ${max} ${unit}` : `in ${unit}`;
  const schema: ValueDescription['schema'] = { type: 'integer', minimum: min, maximum: isBounded ? max : undefined };
  const inRange = (value: number): number | undefined => (value >= min && value <= max ? value : undefined);
  return fromText(`${kind} ${range}, such as ${examples}`, (text) => inRange(parse(text)), {
    ...schema,
    'x-takes-units': true,
  });
}

function wholeOrNaN(value: number): number {
  return Math.abs(value - Math.round(value)) < ROUNDING_ERROR ? Math.round(value) : NaN;
}

/** A part of a byte is dropped, since few sizes in mebibytes come out whole. */
export function byteSize(min: number, max: number = Number.MAX_SAFE_INTEGER): z.ZodType<number, string> {
  return quantity(['a size', 'bytes', '200000, 200KB or 100MiB'], min, max, (text) =>
    // Where a point separates thousands, 200.000 is not 200.
    /^\d{1,3}\.\d{3}$/.test(text) ? NaN : Math.floor(parseBytes(text) + ROUNDING_ERROR),
  );
}

export function milliseconds(min: number, max: number): z.ZodType<number, string> {
  return quantity(['a time', 'milliseconds', '30000, 30s or 5m'], min, max, (text) =>
    /^[\d.]*\.\d*$/.test(text) ? NaN : wholeOrNaN(parseMilliseconds(text, 1)),
  );
}

export function seconds(min: number, max: number): z.ZodType<number, string> {
  return quantity(['a time', 'whole seconds', '90, 30s, 15m or 1d'], min, max, (text) =>
    /^[\d.]*\.\d*$/.test(text) ? NaN : wholeOrNaN(parseMilliseconds(text, 1000) / 1000),
  );
}
