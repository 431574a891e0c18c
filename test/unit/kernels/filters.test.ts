import { describe, expect, test } from 'vitest';
import { allocate, clamp, kernels, LENGTHS, listOf, place, randomArray, useKernels } from '../../support/kernels.js';

useKernels();

describe.each([
  [Uint8Array, 0xff],
  [Uint16Array, 0xffff],
])('with %o', (Samples, top) => {
  test.each([1, 2, 3, 4])('unsharpRow doubles the detail of %i channels, but not of alpha', (channels) => {
    for (const pixels of LENGTHS) {
      const [sharp, blurred] = [1, 2].map((seed) => randomArray(Samples, pixels * channels, 0, top + 1, seed));
      const result = allocate(Samples, sharp.length);
      const size = Samples.BYTES_PER_ELEMENT;
      const hasAlpha = channels % 2 === 0;
      kernels.unsharpRow(
        sharp.byteOffset,
        blurred.byteOffset,
        result.byteOffset,
        sharp.byteLength,
        size,
        hasAlpha ? size * channels : 0,
      );
      const plain = (at) =>
        hasAlpha && at % channels === channels - 1 ? sharp[at] : clamp(2 * sharp[at] - blurred[at], 0, top);
      expect([...result]).toEqual(listOf(sharp.length, plain));
    }
  });

  test.each([3, 4])('blendMark is Porter and Duff\'s "over" on %i channels', (channels) => {
    const mark = randomArray(Uint8Array, 4 * 37, 0, 256);
    const ground = randomArray(Samples, channels * 37, 1, top + 1);
    const expected = listOf(ground.length, (at) => {
      const pixel = Math.floor(at / channels);
      const upper = (0.7 * mark[4 * pixel + 3]) / 255;
      const lower = (1 - upper) * (channels === 4 ? ground[4 * pixel + 3] / top : 1);
      if (at % channels === 3) return top * (upper + lower);
      return ((upper * top * mark[4 * pixel + (at % channels)]) / 255 + lower * ground[at]) / (upper + lower);
    });
    kernels.blendMark(mark.byteOffset, ground.byteOffset, 37, channels, Samples.BYTES_PER_ELEMENT, 0.7);
    // Rounding costs a half, and single precision a little more at 16 bits.
    expect(Math.max(...expected.map((value, at) => Math.abs(value - ground[at])))).toBeLessThan(0.52);
  });
});

test.each(LENGTHS)('the first and last difference in %i bytes are found, and none past them', (length) => {
  const [row, model] = [1, 2].map((seed) => randomArray(Uint8Array, length + 16, 0, 256, seed));
  for (const tolerance of [0, 120, 200, 255]) {
    const tolerances = place(new Uint8Array(length + 16).fill(tolerance));
    const differs = listOf(length, (at) => Math.abs(row[at] - model[at]) > tolerance);
    const terms = [row.byteOffset, model.byteOffset, tolerances.byteOffset, length];
    expect(kernels.firstDifference(...terms)).toBe(differs.indexOf(true));
    expect(kernels.lastDifference(...terms)).toBe(differs.lastIndexOf(true));
  }
});
