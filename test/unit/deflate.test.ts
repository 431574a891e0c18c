// Our deflate encoder against zlib's decoder.
import { deflateSync, inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { deflate } from '../../src/image/codec/deflate/deflater.js';
import { useKernels } from '../support/kernels.js';
import { seededRandom } from '../support/pictures.js';

const work = useKernels();
const EFFORTS = [undefined, { depth: 8 }, { depth: 256, paths: { slackBits: 4, parses: 2 } }];

function compress(bytes, period, stride, effort) {
  work.releaseAll();
  const stream = Buffer.concat(
    deflate(work, { address: work.place(bytes).address, length: bytes.length, period, stride }, effort),
  );
  expect(inflateSync(stream).equals(bytes)).toBe(true);
  return stream;
}

/** Runs, noise, and copies from near and from beyond the window. */
function patchwork(length, period, levels, seed) {
  const random = seededRandom(seed);
  const bytes = new Uint8Array(length);
  for (let at = 0; at < length;) {
    const distance = [0, period, 1 + Math.floor(40_000 * random() ** 3), 32_768][Math.floor(4 * random())];
    for (const end = Math.min(length, at + 1 + 2000 * random() ** 6); at < end; at++)
      bytes[at] = distance && distance <= at ? bytes[at - distance] : levels * random();
  }
  return bytes;
}

test('zlib reads back any data', () => {
  const length = fc.oneof(
    fc.integer({ min: 1, max: 40 }),
    fc.integer({ min: 1, max: 200_000 }),
    fc.constantFrom(65_535, 65_536, 65_537),
  );
  const shape = [length, fc.integer({ min: 1, max: 8 }), fc.constantFrom(1, 2, 30, 256), fc.nat()];
  fc.assert(
    fc.property(
      fc.tuple(...shape),
      fc.integer({ min: 2, max: 50_000 }),
      fc.constantFrom(...EFFORTS),
      (given, stride, effort) => {
        compress(patchwork(...given), given[1], stride, effort);
      },
    ),
    { seed: 17, numRuns: 150 },
  );
});

test('counts that would make codes of over 15 bits are still written', () => {
  const random = seededRandom(1);
  const skewed = Uint8Array.from({ length: 60_000 }, (_, at) => (at % 3 ? 128 + 127 * random() : Math.clz32(at)));
  expect(compress(skewed, 1, 1000, EFFORTS[1]).length).toBeLessThan(skewed.length);
});

test("the thorough parse is smaller than zlib's best", () => {
  const bytes = patchwork(300_000, 3, 30, 5);
  expect(compress(bytes, 3, 3001, EFFORTS[2]).length).toBeLessThan(deflateSync(bytes, { level: 9 }).length);
});
