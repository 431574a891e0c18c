// The colour and resampling kernels, against their formulas.
import { describe, expect, test } from 'vitest';
import { linearToSrgb, matrixOf, srgbToLinear } from '../../../src/image/color/cicp.js';
import { createBytesTransform, createTransform } from '../../../src/image/color/transform.js';
import {
  allocate,
  clamp,
  kernels,
  LENGTHS,
  listOf,
  place,
  randomArray,
  sumOver,
  useKernels,
} from '../../support/kernels.js';
import { maxDifference } from '../../support/pictures.js';

const work = useKernels();
const DISPLAY_P3 = { curves: Array(3).fill(srgbToLinear), toXyz: matrixOf(12) };
/** This is the published matrix from linear Display P3 to linear sRGB. */
const P3_TO_SRGB = [
  [1.22494, -0.22494, 0],
  [-0.042057, 1.042057, 0],
  [-0.019638, -0.078636, 1.098274],
];

function toSrgb(row, i) {
  const first = i - (i % 3);
  return linearToSrgb(
    clamp(
      sumOver(3, (c) => P3_TO_SRGB[i % 3][c] * srgbToLinear(row[first + c])),
      0,
      1,
    ),
  );
}

describe.each(LENGTHS)('on %i pixels', (count) => {
  test('applyCurves and applyMatrix convert Display P3', () => {
    const row = randomArray(Float32Array, 3 * count, 0, 1);
    const expected = listOf(row.length, (i) => toSrgb(row, i));
    createTransform(work, DISPLAY_P3, 1)(row.byteOffset, count, 3);
    expect(maxDifference(row, expected)).toBeLessThan(1e-4);
  });

  test('convertRgbBytes does the same on bytes', () => {
    const from = randomArray(Uint8Array, 3 * count, 0, 256);
    const to = allocate(Uint8Array, 3 * count);
    const scaled = Array.from(from, (value) => value / 255);
    createBytesTransform(work, DISPLAY_P3, 1)(from.byteOffset, to.byteOffset, count);
    expect(
      maxDifference(
        to,
        listOf(to.length, (i) => 255 * toSrgb(scaled, i)),
      ),
    ).toBeLessThan(0.65);
  });

  test.each([
    [true, ([red, green, blue]) => 0.2627 * red + 0.678 * green + 0.0593 * blue],
    [false, (pixel) => Math.max(...pixel)],
  ])('applyGain, by luminance: %s', (byLuminance, levelOf) => {
    const steps = kernels.CURVE_STEPS.value;
    const curve = place(Float32Array.from({ length: steps + 2 }, (_, i) => 2 - (i / steps) ** 2));
    const row = randomArray(Float32Array, 3 * count, 0, 1);
    const expected = Array.from(row, (value, i) => value * (2 - levelOf(row.subarray(i - (i % 3), i - (i % 3) + 3))));
    kernels.applyGain(row.byteOffset, count, 3, curve.byteOffset, byLuminance);
    expect(maxDifference(row, expected)).toBeLessThan(1e-5);
  });

  test('splitToLinear and linearToXyb', () => {
    const pixels = randomArray(Uint8Array, 3 * count, 0, 256);
    const curve = place(Float32Array.from({ length: 256 }, (_, level) => srgbToLinear(level / 255)));
    const planes = allocate(Float32Array, 3 * 64);
    kernels.splitToLinear(pixels.byteOffset, count, 3, 1, curve.byteOffset, planes.byteOffset, 256);
    kernels.linearToXyb(planes.byteOffset, 256, count, 0.55);
    const bias = 0.0037930734;
    const opsin = [
      [0.3, 0.622, 0.078],
      [0.23, 0.692, 0.078],
      [0.24342269, 0.20476745, 0.55180986],
    ];
    for (let x = 0; x < count; x++) {
      const [long, medium, short] = opsin.map(
        (row) => Math.cbrt(bias + sumOver(3, (c) => row[c] * curve[pixels[3 * x + c]])) - Math.cbrt(bias),
      );
      const luma = (long + medium) / 2;
      const expected = [7 * (long - medium) + 0.42, luma + 0.01, short - luma + 0.55];
      expect(
        maxDifference(
          listOf(3, (plane) => planes[64 * plane + x]),
          expected,
        ),
      ).toBeLessThan(1e-5);
    }
  });

  test('halveRows, averageInto and sumOfDifferences', () => {
    const upper = randomArray(Float32Array, 2 * count, 0, 1);
    const lower = randomArray(Float32Array, 2 * count, 0, 1, 2);
    const half = allocate(Float32Array, count);
    kernels.halveRows(upper.byteOffset, lower.byteOffset, half.byteOffset, count);
    const means = listOf(count, (x) => sumOver(2, (i) => upper[2 * x + i] + lower[2 * x + i]) / 4);
    expect(maxDifference(half, means)).toBeLessThan(1e-6);
    const difference = kernels.sumOfDifferences(upper.byteOffset, lower.byteOffset, count);
    expect(difference).toBeCloseTo(
      sumOver(count, (x) => upper[x] - lower[x]),
      5,
    );
    const running = Array.from(upper, (value, x) => (2 * value + lower[x]) / 3);
    kernels.averageInto(upper.byteOffset, lower.byteOffset, upper.length, 3);
    expect(maxDifference(upper, running)).toBeLessThan(1e-6);
  });

  const TAPS = 8;
  const starts = () => place(Int32Array.from({ length: count + 3 }, (_, x) => 2 * x));
  const addressesOf = (rows) => place(Uint32Array.from(rows, (row) => row.byteOffset));

  test.each([1, 2, 3, 4])('resampleRow on %i channels', (channels) => {
    const from = randomArray(Float32Array, (2 * count + TAPS) * channels, 0, 1);
    const weights = randomArray(Float32Array, count * TAPS, -0.1, 0.3);
    const to = allocate(Float32Array, count * channels);
    kernels.resampleRow(from.byteOffset, to.byteOffset, count, channels, starts().byteOffset, weights.byteOffset, TAPS);
    const expected = listOf(to.length, (i) => {
      const x = Math.floor(i / channels);
      return sumOver(TAPS, (tap) => weights[x * TAPS + tap] * from[(2 * x + tap) * channels + (i % channels)]);
    });
    expect(maxDifference(to, expected)).toBeLessThan(1e-6);
  });

  test('blendRows', () => {
    const rows = listOf(TAPS, (y) => randomArray(Float32Array, count, 0, 1, 100 * y));
    const weights = randomArray(Float32Array, TAPS, -0.1, 0.3);
    const to = allocate(Float32Array, count);
    kernels.blendRows(addressesOf(rows).byteOffset, weights.byteOffset, TAPS, to.byteOffset, count);
    expect(
      maxDifference(
        to,
        listOf(count, (x) => sumOver(TAPS, (y) => weights[y] * rows[y][x])),
      ),
    ).toBeLessThan(1e-6);
  });

  test('blendByteRows', () => {
    const rows = listOf(TAPS, (y) => randomArray(Uint8Array, count, 0, 256, 100 * y));
    const weights = randomArray(Int16Array, TAPS, -500, 4000);
    const to = allocate(Int16Array, count);
    kernels.blendByteRows(addressesOf(rows).byteOffset, weights.byteOffset, TAPS, to.byteOffset, count);
    expect([...to]).toEqual(listOf(count, (x) => Math.round(sumOver(TAPS, (y) => weights[y] * rows[y][x]) / 256)));
  });

  test.each([
    ['resampleGrayRow', 1],
    ['resampleRgbRow', 3],
  ])('%s', (name, channels) => {
    const from = randomArray(Int16Array, (2 * count + 2 * TAPS) * channels, 0, 64 * 255);
    const weights = randomArray(Int16Array, (count + 3) * TAPS, -500, 4500);
    const to = allocate(Uint8Array, count * channels);
    kernels[name](from.byteOffset, to.byteOffset, count, starts().byteOffset, weights.byteOffset, TAPS);
    const expected = listOf(to.length, (i) => {
      const x = Math.floor(i / channels);
      const sum = sumOver(TAPS, (tap) => weights[x * TAPS + tap] * from[(2 * x + tap) * channels + (i % channels)]);
      return clamp(Math.round(sum / 2 ** 20), 0, 255);
    });
    expect([...to]).toEqual(expected);
  });

  test('averageByteRows rounds up and down by turns', () => {
    const mean = randomArray(Uint8Array, count, 0, 256);
    const row = randomArray(Uint8Array, count, 0, 256, 2);
    const expected = Array.from(mean, (value, x) => (value + row[x] + (x % 2)) >> 1);
    kernels.averageByteRows(mean.byteOffset, row.byteOffset, count);
    expect([...mean]).toEqual(expected);
  });
});
