// The kernels behind JPEG XL, against the formulas of ISO/IEC 18181-1. Whole files go to other decoders elsewhere.
import { expect, test } from 'vitest';
import { toolsOf } from '../../../src/image/formats/jxl/efforts.js';
import { sharpeningTaps, smoothingTaps } from '../../../src/image/formats/jxl/encoder/gaborish.js';
import { PLANE_BYTES, Planes, ROW_BYTES, ROW_FLOATS } from '../../../src/image/formats/jxl/encoder/planes.js';
import { layoutOf } from '../../../src/image/formats/jxl/encoder/vardct/places.js';
import { Quantisation } from '../../../src/image/formats/jxl/encoder/vardct/quantisation.js';
import { placeKinds } from '../../../src/image/formats/jxl/encoder/vardct/tables.js';
import { isSmall, TRANSFORMS } from '../../../src/image/formats/jxl/transforms.js';
import { ZIGZAG } from '../../../src/image/formats/jpeg/tables.js';
import { allocate, kernels, listOf, place, sumOver, useKernels } from '../../support/kernels.js';
import { maxDifference, seededRandom } from '../../support/pictures.js';

const work = useKernels();
const KIND_BYTES = 64;

/** Gives three planes of random samples, and a way to read any plane. */
function randomPicture(side, range) {
  const planes = new Planes(work);
  planes.size = { width: side, height: side };
  const picture = planes.planes('picture', 3);
  const random = seededRandom(side);
  const start = picture / 4 - 8 * ROW_FLOATS - 8;
  for (let at = start; at < start + (3 * PLANE_BYTES) / 4; at++) planes.floats[at] = range * random();
  const read = (plane, x, y) => planes.floats[plane / 4 + y * ROW_FLOATS + x];
  const all = (plane, width = side, height = side) =>
    listOf(width * height, (at) => read(plane, at % width, Math.floor(at / width)));
  return { planes, picture, read, all };
}

test.each(Object.entries(TRANSFORMS))('%s is undone by its inverse, and a DCT follows its formula', (_, transform) => {
  const { width, height } = transform;
  const { planes, picture, read, all } = randomPicture(64, 1);
  const tools = toolsOf({ 'jxl.effort': 7, 'jxl.decodingSpeed': 0, 'jxl.distance': 1 });
  const kind = placeKinds(planes, tools, new Quantisation(tools, {})) + KIND_BYTES * transform.kind;
  const spectrum = allocate(Float32Array, width * height);
  kernels.forwardJxlTransform(kind, picture, spectrum.byteOffset);
  kernels.inverseJxlTransform(kind, spectrum.byteOffset, picture + PLANE_BYTES, ROW_BYTES);
  expect(maxDifference(all(picture + PLANE_BYTES, width, height), all(picture, width, height))).toBeLessThan(1e-4);

  const wave = (length, k, at) => ((k > 0 ? Math.SQRT2 : 1) * Math.cos(((at + 0.5) * k * Math.PI) / length)) / length;
  const rows = listOf(width, (u) =>
    listOf(height, (y) => sumOver(width, (x) => read(picture, x, y) * wave(width, u, x))),
  );
  const expected = rows.flatMap((row) => listOf(height, (v) => sumOver(height, (y) => row[y] * wave(height, v, y))));
  // A small transform shares only the mean with the DCT.
  const count = isSmall(transform) ? 1 : expected.length;
  expect(maxDifference(spectrum.slice(0, count), expected.slice(0, count))).toBeLessThan(1e-5);
});

test("the order of 8x8 is JPEG's zigzag", () => {
  expect([...layoutOf(TRANSFORMS['8x8']).places]).toEqual([...ZIGZAG]);
});

test("smoothing is the standard's 3x3 filter, and sharpening undoes it", () => {
  const k = 0.12;
  const { planes, picture, read, all } = randomPicture(24, 1);
  const smoothed = planes.filterPicture(picture, 'smoothed', smoothingTaps(k));
  const expected = listOf(24 * 24, (at) =>
    sumOver(9, (tap) => {
      const dx = (tap % 3) - 1;
      const dy = Math.floor(tap / 3) - 1;
      const weight = k ** (Math.abs(dx) + Math.abs(dy)) / (1 + 4 * k + 4 * k * k);
      return weight * read(picture, (at % 24) + dx, Math.floor(at / 24) + dy);
    }),
  );
  expect(maxDifference(all(smoothed), expected)).toBeLessThan(1e-6);
  expect(maxDifference(all(planes.filterPicture(smoothed, 'sharp', sharpeningTaps(k))), all(picture))).toBeLessThan(
    1e-3,
  );
});

test('the edge-preserving filter follows its formula', () => {
  const fall = 1.3;
  const { planes, picture, read, all } = randomPicture(16, 0.03);
  const edges = planes.planes('edges', 2);
  const filtered = planes.planes('filtered', 3);
  kernels.findJxlEdges(picture, edges, 16, 16);
  kernels.filterJxlEdges(picture, edges, place(new Float32Array(64).fill(fall)).byteOffset, filtered, 16, 16);

  const luma = (x, y) => read(picture + PLANE_BYTES, x, y);
  const weighted = (x, y) => [
    (40 * read(picture, x, y)) / 14,
    5 * luma(x, y),
    3.5 * (read(picture + 2 * PLANE_BYTES, x, y) + luma(x, y)),
  ];
  const cross = [
    [0, 0],
    [-1, 0],
    [1, 0],
    [0, -1],
    [0, 1],
  ];
  const expected = listOf(256, (at) => {
    const x = at % 16;
    const y = at >> 4;
    const share = [x, y].some((place) => place % 8 === 0 || place % 8 === 7) ? 2 / 3 : 1;
    const weights = cross.map(([dx, dy]) => {
      const steps = cross.flatMap(([u, v]) =>
        weighted(x + u, y + v).map((value, c) => value - weighted(x + u + dx, y + v + dy)[c]),
      );
      return Math.max(0, 1 - fall * share * sumOver(15, (index) => Math.abs(steps[index])));
    });
    return (
      sumOver(5, (tap) => weights[tap] * luma(x + cross[tap][0], y + cross[tap][1])) / sumOver(5, (tap) => weights[tap])
    );
  });
  expect(maxDifference(all(filtered + PLANE_BYTES), expected)).toBeLessThan(1e-6);
  expect(maxDifference(expected, all(picture + PLANE_BYTES))).toBeGreaterThan(1e-3);
});
