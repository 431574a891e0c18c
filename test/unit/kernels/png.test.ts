// The kernels behind PNG, against zlib and the standard's formulas.
import { constants, crc32, deflateSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { CRC_TABLES } from '../../../src/image/bytes/crc32.js';
import { Inflater } from '../../../src/image/codec/inflater.js';
import { allocate, kernels, LENGTHS, listOf, place, randomArray, useKernels } from '../../support/kernels.js';

const work = useKernels();

test.each([...LENGTHS, 10_000])('both checksums of %i bytes are those of zlib', (length) => {
  const bytes = randomArray(Uint8Array, length, 0, 256);
  const end = bytes.byteOffset + length;
  expect(kernels.crc32(0, bytes.byteOffset, end, place(CRC_TABLES).byteOffset) >>> 0).toBe(crc32(bytes));
  expect(kernels.adler32(1, bytes.byteOffset, end) >>> 0).toBe(deflateSync(bytes).subarray(-4).readUInt32BE());
});

test.each([
  ['stored', { level: 0 }],
  ['fixed', { strategy: constants.Z_FIXED }],
  ['run-length', { strategy: constants.Z_RLE }],
  ['dynamic', { level: 9 }],
])('inflate undoes the %s blocks of zlib', (_, options) => {
  const original = Buffer.from(randomArray(Uint8Array, 100_000, 0, 3.1));
  const stream = deflateSync(original, options);
  const inflater = new Inflater(work, original.length);
  inflater.start(stream, [{ offset: 0, length: stream.length }]);
  const address = inflater.read(original.length);
  expect(original.equals(work.bytes.subarray(address, address + original.length))).toBe(true);
  expect(inflater.finish()).toBe('whole');
});

function paeth(left, above, corner) {
  const distanceOf = (value) => Math.abs(left + above - corner - value);
  return [left, above, corner].reduce((best, value) => (distanceOf(value) < distanceOf(best) ? value : best));
}

const PREDICTORS = [() => 0, (left) => left, (_, above) => above, (left, above) => (left + above) >> 1, paeth];

function unfilter([filter, ...filtered], above, pixelBytes) {
  const row = [];
  for (const [i, byte] of filtered.entries())
    row.push((byte + PREDICTORS[filter](row[i - pixelBytes] ?? 0, above[i], above[i - pixelBytes] ?? 0)) % 256);
  return row;
}

describe.each([1, 3, 4, 8])('pixels of %i bytes', (pixelBytes) => {
  const length = 21 * pixelBytes;

  test.each([0, 1, 2, 3, 4])('unfilterRow and unfilterTwoRows undo filter %i', (filter) => {
    const above = randomArray(Uint8Array, length, 0, 256);
    const rows = randomArray(Uint8Array, 2 * (length + 1), 0, 256);
    rows[0] = rows[length + 1] = filter;
    const first = unfilter(rows.subarray(0, length + 1), above, pixelBytes);
    const [alone, upper, lower] = listOf(3, () => allocate(Uint8Array, length));
    kernels.unfilterRow(rows.byteOffset, above.byteOffset, alone.byteOffset, length, pixelBytes);
    kernels.unfilterTwoRows(rows.byteOffset, above.byteOffset, upper.byteOffset, lower.byteOffset, length, pixelBytes);
    expect([...alone]).toEqual(first);
    expect([...upper]).toEqual(first);
    expect([...lower]).toEqual(unfilter(rows.subarray(length + 1), first, pixelBytes));
  });
});

test.each([3, 4])('expandPalette to %i channels', (channels) => {
  const palette = randomArray(Uint8Array, 1024, 0, 256);
  const indices = randomArray(Uint8Array, 37, 0, 256);
  const to = allocate(Uint8Array, 37 * channels);
  kernels.expandPalette(indices.byteOffset, to.byteOffset, 37, palette.byteOffset, channels);
  expect([...to]).toEqual([...indices].flatMap((index) => [...palette.subarray(4 * index, 4 * index + channels)]));
});
