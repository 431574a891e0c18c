import { expect, test } from 'vitest';
import { loadSettings, settingsSchema, variableWarnings, variableOf } from '../../config/settings.js';
import { byteSize, milliseconds, seconds } from '../../src/image/options/units.js';
import { parseOptions } from '../../src/image/plan/options.js';

test.each([
  ['200000', 200_000],
  ['200KB', 200_000],
  [' 200 kb ', 200_000],
  ['4.35KB', 4350],
  ['1.5MiB', 1_572_864],
  ['0.1MiB', 104_857],
  ['2GB', 2e9],
  ['12 bytes', 12],
  ...['', 'KB', '200K', '200,000', '200.000', '1,5MB', '-1KB', '0', '1e3', '5s', '9999999TB'].map((text) => [
    text,
    undefined,
  ]),
])('the size %j is %s bytes', (text, bytes) => expect(byteSize(1).safeParse(text).data).toBe(bytes));

test.each([
  ['30', 30, 30],
  ['30s', 30_000, 30],
  ['1.5 Minutes', 90_000, 90],
  ['1500ms', 1500, undefined],
  ['2h', 7_200_000, 7200],
  ['7d', 604_800_000, 604_800],
  ...['', 's', '1.5', '30.000', '1 month', '1h30m', '-5s', '5MB', '3w'].map((text) => [text, undefined, undefined]),
])('the time %j is %s ms, or %s s', (text, inMs, inSeconds) => {
  expect(milliseconds(1, 1e9).safeParse(text).data).toBe(inMs);
  expect(seconds(1, 1e6).safeParse(text).data).toBe(inSeconds);
});

test('every setting of a size or a time takes a unit', () => {
  const keys = Object.keys(settingsSchema.shape);
  for (const [ending, text, value] of [
    ['Ms', '30s', 30_000],
    ['Bytes', '20MB', 2e7],
  ])
    for (const key of keys.filter((name) => name.endsWith(ending)))
      expect(loadSettings({ [variableOf(key)]: text })[key], key).toBe(value);
  expect(loadSettings({ PIXELGATE_RATE_LIMIT: '5/30s' }).rateLimit).toEqual({ requests: 5, windowMs: 30_000 });
  expect(loadSettings({ PIXELGATE_RATE_LIMIT: '5/day' }).rateLimit).toEqual({ requests: 5, windowMs: 86_400_000 });
});

test.each([
  ['w=1', 'did you mean "width"?'],
  ['q=1', 'did you mean "quality"?'],
  ['max_bytes=1', 'did you mean "maxBytes"?'],
  ['Width=1', 'did you mean "width"?'],
  ['hieght=1', 'did you mean "height"?'],
  ['colour=1', 'did you mean "color"?'],
  ['effort=1&format=avif', 'did you mean "avif.effort"?'],
  ['progressive=1', 'did you mean "jpeg.progressive" or "jxl.progressive"?'],
  ...['x=1', 'banana=1', 'constructor=1', `${'w'.repeat(9000)}=1`].map((query) => [
    query,
    'at /docs lists the options',
  ]),
])('a wrong option gets help (%#)', (query, help) =>
  expect(() => parseOptions(new Map(new URLSearchParams(query)))).toThrow(help),
);

test('a wrong variable gets the nearest setting', () =>
  expect(variableWarnings({ PIXELGATE_API_KEY: 'a', PIXELGATE_HOST: 'b', PIXELGATE_SERVICE_PORT: '1' })).toEqual([
    'PIXELGATE_API_KEY is not a setting, and is ignored; did you mean "PIXELGATE_API_KEYS"?',
    'PIXELGATE_HOST is not a setting, and is ignored; did you mean "HOST"?',
  ]));
