// Our VP8 encoder against libwebp's decoder. A decoder predicts from the picture before its loop filter, so the two
// must agree on that exactly, or errors would spread.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { chunk, webpFile } from '../../src/image/formats/webp/riff.js';
import { encodeFrame } from '../../src/image/formats/webp/vp8/frame.js';
import { MAX_FIRST_PARTITION_BYTES, ModeBudget } from '../../src/image/formats/webp/vp8/mode-budget.js';
import { PLAIN_MODE_COST } from '../../src/image/formats/webp/vp8/modes.js';
import { Workspace } from '../../src/image/kernels/workspace.js';
import { allocatePlane } from '../../src/image/raster/planes.js';
import { rowOf } from '../../src/image/raster/raster.js';
import { seededRandom } from '../support/pictures.js';
import { make, needs } from '../support/tools.js';

const work = new Workspace(2 ** 30);

const PATTERNS = {
  noise: (random) => () => 256 * random(),
  extremes: (random) => () => 255 * Math.round(random()),
  // Whole macroblocks of black and white give the largest second-order levels.
  tiles: () => (x, y) => 255 * (((x >> 4) ^ (y >> 4)) & 1),
  waves: (random) => (x, y) => 128 + 100 * Math.sin(x / 7 + Math.sin(y / 5) * 3) * Math.cos(y / 40) + 6 * random(),
  flat: () => () => 77,
  // The edges of small rings run in every direction, so their modes take many bits.
  rings: () => (x, y) => 128 + 100 * Math.sin(Math.sqrt(((x % 44) - 22) ** 2 + ((y % 36) - 18) ** 2) / 1.5),
};

function encode(width, height, pattern, settings) {
  work.releaseAll();
  const sampleAt = PATTERNS[pattern](seededRandom(width + height));
  const planes = [1, 2, 2].map((by) =>
    allocatePlane(work, { width: Math.ceil(width / by), height: Math.ceil(height / by) }),
  );
  for (const plane of planes) {
    for (let y = 0; y < plane.height; y++) {
      const row = rowOf(work, plane, y);
      for (let x = 0; x < plane.width; x++) row[x] = sampleAt(x, y);
    }
  }
  const reconstruction = planes.map((plane) =>
    allocatePlane(work, { width: plane.width + 16, height: plane.height + 16 }),
  );
  const parts = encodeFrame(work, planes, { ...settings, reconstruction });
  const samplesOf = (rasters) =>
    Buffer.concat(
      planes.flatMap((plane, index) =>
        Array.from({ length: plane.height }, (_, y) => rowOf(work, rasters[index], y).subarray(0, plane.width)),
      ),
    );
  const decoded = make(
    'dwebp -nofilter -yuv in.webp -o out.yuv',
    { 'in.webp': webpFile(chunk('VP8 ', ...parts)) },
    'out.yuv',
  );
  expect(decoded.equals(samplesOf(reconstruction))).toBe(true);
  return { source: samplesOf(planes), decoded, modeBytes: parts[1].length };
}

test('dwebp makes the same picture, for any size, content, quality and effort', (context) => {
  needs(context, 'dwebp');
  const side = fc.integer({ min: 1, max: 300 });
  const settings = fc.record({ quality: fc.double({ min: 1, max: 100, noNaN: true }), effort: fc.nat(6) });
  fc.assert(
    fc.property(side, side, fc.constantFrom(...Object.keys(PATTERNS)), settings, (...given) => void encode(...given)),
    { seed: 17, numRuns: 100 },
  );
});

test.for([
  [1, 1],
  [16383, 1],
  [1, 16383],
  [16383, 150],
  [256, 257],
])('dwebp makes the same picture of %i x %i noise', ([width, height], context) => {
  needs(context, 'dwebp');
  encode(width, height, 'noise', { quality: 100, effort: 4 });
});

test.for(Object.keys(PATTERNS))(
  'at the finest steps, %s is within three levels of the limited range',
  (pattern, context) => {
    needs(context, 'dwebp');
    for (const effort of [0, 4]) {
      const { source, decoded } = encode(80, 48, pattern, { quality: 100, effort });
      const limited = (value, at) => (at < 80 * 48 ? 16 + (value * 219) / 255 : 128 + ((value - 128) * 224) / 255);
      expect(Math.max(...Array.from(source, (value, at) => Math.abs(decoded[at] - limited(value, at))))).toBeLessThan(
        3.5,
      );
    }
  },
);

test('modes that would overflow the first partition are cut back until they just fit', (context) => {
  needs(context, 'dwebp');
  const sample = encode(1000, 1000, 'rings', { quality: 90, effort: 4 });
  expect(25 * sample.modeBytes).toBeGreaterThan(MAX_FIRST_PARTITION_BYTES);
  const { modeBytes } = encode(5000, 5000, 'rings', { quality: 90, effort: 4 });
  expect(modeBytes).toBeLessThanOrEqual(MAX_FIRST_PARTITION_BYTES);
  expect(modeBytes).toBeGreaterThan(0.7 * MAX_FIRST_PARTITION_BYTES);
});

test('the largest picture has room for its modes, however costly the free ones are', () => {
  const budget = new ModeBudget(1024 * 1024);
  expect(budget.hasOptionalFields).toBe(false);
  let bits = 0;
  for (let step = 0; step < 1024 * 128; step++) {
    const cost = 8 * (budget.isExhausted ? PLAIN_MODE_COST : 2000);
    budget.spend(cost, 8);
    bits += cost / 16;
  }
  expect(bits / 8).toBeLessThan(0.97 * MAX_FIRST_PARTITION_BYTES);
});

test('a stop is noticed within one step', () => {
  const stopping = new Workspace(2 ** 26);
  const planes = [1024, 512, 512].map((side) => allocatePlane(stopping, { width: side, height: side }));
  let checks = 0;
  stopping.checkStop = () => checks++;
  encodeFrame(stopping, planes, { quality: 80, effort: 4 });
  expect(checks).toBeGreaterThan((64 * 64) / 8);
});
