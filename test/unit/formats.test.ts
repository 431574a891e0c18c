import { describe, expect, test } from 'vitest';
import {
  FORMAT_OPTIONS,
  formatNamed,
  INPUT_FORMATS,
  OUTPUT_FORMATS,
  outputOf,
} from '../../src/image/formats/registry.js';
import { rankByAccept } from '../../src/image/plan/accept.js';

test.each(INPUT_FORMATS)('the decoder of %s loads', async (format) => {
  expect(await formatNamed(format).input.loadDecoder()).toBeTypeOf('function');
});

describe.each(OUTPUT_FORMATS)('the output of %s', (format) => {
  const output = outputOf(format);

  test('has an encoder that loads', async () => {
    expect(await output.loadEncoder()).toBeTypeOf('function');
  });

  test('can be searched exactly if it has a quality', () => {
    expect(output.search !== undefined).toBe(output.traits.defaultQuality !== undefined);
  });

  test('can encode tiles exactly if it plans them', () => {
    expect(output.loadTileEncoder !== undefined).toBe(output.tileGrid !== undefined);
  });
});

test("each of a format's own options starts with the name of a format", () => {
  expect(Object.keys(FORMAT_OPTIONS).filter((name) => !OUTPUT_FORMATS.includes(name.split('.')[0]))).toEqual([]);
});

test.each([
  [undefined, 'jpeg png gif'],
  ['image/*', 'jpeg png gif'],
  ['image/avif,image/webp,image/apng,image/svg+xml,image/*,*/*;q=0.8', 'avif webp jpeg png gif'],
  ['image/webp,image/png,image/*;q=0.8', 'webp jpeg png gif'],
  ['IMAGE/AVIF; q=0.5, image/jxl;q=0.9, image/jpeg;q=0.7', 'jxl jpeg avif'],
  ['image/jpeg;q=0, */*', 'png gif'],
  ['image/qoi', 'qoi'],
  ['text/html, ;;;', ''],
])('Accept: %s gives %s', (accept, expected) => {
  expect(rankByAccept(accept, [...OUTPUT_FORMATS]).join(' ')).toBe(expected);
});
