// Reads an amount with a unit. It imports nothing, since `pixelgate/sign` uses it.
const BYTE_UNITS: [RegExp, number][] = [
  [/^(b|bytes?)$/, 1],
  ...['k', 'm', 'g', 't'].flatMap((prefix, index): [RegExp, number][] => [
    [new RegExp(`^${prefix}b$`), 1000 ** (index + 1)],
    [new RegExp(`^${prefix}ib$`), 1024 ** (index + 1)],
  ]),
];
const TIME_UNITS: [RegExp, number][] = [
  [/^(ms|msecs?|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 7 * 86_400_000],
];

/** Multiplies an amount by its unit's factor, which is `bare` if it has no unit. It gives NaN for any other text. */
function measure(text: string, units: [RegExp, number][], bare: number): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?|\.\d+)\s*([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
  return Number(amount) * (unit ? (units.find(([pattern]) => pattern.test(unit))?.[1] ?? NaN) : bare);
}

/** A bare number counts `bareMs` milliseconds. It gives NaN for a text that is no time. */
export function parseMilliseconds(text: string, bareMs: number): number {
  return measure(text, TIME_UNITS, bareMs);
}

/** It gives NaN for a text that is no size. */
export function parseBytes(text: string): number {
  return measure(text, BYTE_UNITS, 1);
}
