import { expect, test } from 'vitest';
import { pdqOf } from '../../src/image/metric/pdq.js';
import { scene, toSharp } from '../support/pictures.js';

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
const transpose = (rows) => rows[0].map((_, x) => rows.map((row) => row[x]));

/** Follows the definition step by step, on every pixel. */
function plainPdq({ data, width, height }) {
  const luma = (at) => 0.299 * data[at] + 0.587 * data[at + 1] + 0.114 * data[at + 2];
  const blur = (row) => {
    const box = Math.ceil(row.length / 128);
    const ahead = Math.floor((box + 2) / 2);
    return row.map((_, x) => mean(row.slice(Math.max(0, x + ahead - box), x + ahead)));
  };
  const sample = (row) => Array.from({ length: 64 }, (_, x) => row[Math.floor(((x + 0.5) * row.length) / 64)]);
  const dct = (row) =>
    Array.from({ length: 16 }, (_, k) =>
      mean(row.map((value, x) => value * Math.cos((Math.PI / 128) * (k + 1) * (2 * x + 1)))),
    );
  const bothWays = (rows, filter) => transpose(transpose(rows.map(filter)).map(filter));
  const rows = Array.from({ length: height }, (_, y) =>
    Array.from({ length: width }, (_, x) => luma(3 * (y * width + x))),
  );
  const spectrum = [blur, blur, sample, dct].reduce(bothWays, rows).flat();
  const median = spectrum.toSorted((a, b) => a - b)[127];
  return spectrum.reduce((hash, value, bit) => hash | (BigInt(value > median) << BigInt(bit)), 0n);
}

const distance = (hash, expected) => (BigInt(`0x${hash}`) ^ expected).toString(2).replaceAll('0', '').length;

test.each([
  [34, 42],
  [256, 200],
  [300, 512],
])('the hash of %i x %i pixels is what the definition gives', async (width, height) => {
  const picture = await scene(width, height);
  const expected = plainPdq(picture);
  expect(distance(pdqOf({ rgb: picture.data, width, height }, picture).hash, expected)).toBe(0);
  const size = { width: Math.min(width, 256), height: Math.min(height, 256) };
  const rgb = await toSharp(picture)
    .resize({ ...size, fit: 'fill' })
    .raw()
    .toBuffer();
  expect(distance(pdqOf({ rgb, ...size }, picture).hash, expected)).toBeLessThanOrEqual(10);
});

test('quality counts gradients, and a sliver has no hash', () => {
  const size = { width: 64, height: 64 };
  const halves = (level) => Uint8Array.from({ length: 64 * 64 * 3 }, (_, at) => (at % 192 < 96 ? 0 : level));
  // One edge of 128 is 50% on each of 64 rows, and 3200 / 90 is 35.
  expect(pdqOf({ rgb: halves(128), ...size }, size).quality).toBe(35);
  expect(pdqOf({ rgb: halves(0), ...size }, size).quality).toBe(0);
  const sliver = { width: 4, height: 1024 };
  expect(pdqOf({ rgb: halves(255), ...sliver }, sliver)).toEqual({ hash: '0'.repeat(64), quality: 0 });
});
