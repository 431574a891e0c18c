// The kernels that convert, move and blend samples, against their formulas.
import { describe, expect, test } from 'vitest';
import { allocate, clamp, kernels, LENGTHS, listOf, place, randomArray, useKernels } from '../../support/kernels.js';
import { maxDifference } from '../../support/pictures.js';

useKernels();

describe.each(LENGTHS)('on %i pixels', (count) => {
  test.each([
    ['u8ToU16', Uint8Array, 256, Uint16Array, (value) => value * 257, 0],
    ['u16ToU8', Uint16Array, 65_536, Uint8Array, (value) => Math.round(value / 257), 0],
    ['u8ToF32', Uint8Array, 256, Float32Array, (value) => value / 255, 1e-7],
    ['u16ToF32', Uint16Array, 65_536, Float32Array, (value) => value / 65_535, 1e-7],
    ['f32ToU8', Float32Array, 1.2, Uint8Array, (value) => 255 * clamp(value, 0, 1), 0.5],
    ['f32ToU16', Float32Array, 1.2, Uint16Array, (value) => 65_535 * clamp(value, 0, 1), 0.505],
  ])('%s', (name, From, top, To, convert, tolerance) => {
    const from = randomArray(From, count, From === Float32Array ? -0.2 : 0, top);
    const to = allocate(To, count);
    kernels[name](from.byteOffset, to.byteOffset, count);
    expect(maxDifference(to, Array.from(from, convert))).toBeLessThanOrEqual(tolerance);
  });

  test('expandRange', () => {
    const bytes = randomArray(Uint8Array, count, 0, 256);
    const expanded = Array.from(bytes, (value) => Math.round(clamp(((value - 16) * 255) / 219, 0, 255)));
    kernels.expandRange(bytes.byteOffset, count, 1, 16, 235);
    expect([...bytes]).toEqual(expanded);
  });

  test.each([
    [1, 4, ([gray]) => [gray, gray, gray, 255]],
    [2, 4, ([gray, alpha]) => [gray, gray, gray, alpha]],
    [4, 3, ([red, green, blue]) => [red, green, blue]],
    [4, 2, ([red, , , alpha]) => [red, alpha]],
  ])('remapChannels from %i to %i', (fromChannels, toChannels, remap) => {
    const from = randomArray(Uint8Array, count * fromChannels, 0, 256);
    const to = allocate(Uint8Array, count * toChannels);
    kernels.remapChannels(from.byteOffset, to.byteOffset, count, fromChannels, toChannels, 1);
    expect([...to]).toEqual(listOf(count, (x) => remap(from.subarray(x * fromChannels))).flat());
  });

  test.each([1, 2, 4, 12])('unpackBits of %i', (bits) => {
    const from = randomArray(Uint8Array, 2 * count, 0, 256);
    const to = allocate(bits > 8 ? Uint16Array : Uint8Array, count);
    const digits = Array.from(from, (byte) => byte.toString(2).padStart(8, '0')).join('');
    kernels.unpackBits(from.byteOffset, to.byteOffset, count, bits, false);
    expect([...to]).toEqual(listOf(count, (i) => parseInt(digits.slice(i * bits, (i + 1) * bits), 2)));
  });

  test('swapSampleBytes and undoDifferencing', () => {
    const row = randomArray(Uint16Array, 3 * count, 0, 65_536);
    const expected = Array.from(row, (value) => ((value & 255) << 8) | (value >> 8));
    for (let i = 3; i < expected.length; i++) expected[i] = (expected[i] + expected[i - 3]) % 65_536;
    kernels.swapSampleBytes(row.byteOffset, row.byteOffset, row.byteLength, 2);
    kernels.undoDifferencing(row.byteOffset, row.byteLength, 6, 2);
    expect([...row]).toEqual(expected);
  });

  test.each([1, 2, 3, 4, 6, 8, 12, 16])('copyPixels mirrors pixels of %i bytes, and writes nothing else', (size) => {
    const from = randomArray(Uint8Array, count * size, 1, 256);
    const to = allocate(Uint8Array, count * size + 16);
    kernels.copyPixels(from.byteOffset + (count - 1) * size, -size, 0, to.byteOffset, size, 0, count, 1, size);
    const pixels = listOf(count, (x) => [...from.subarray(x * size, (x + 1) * size)]);
    expect([...to]).toEqual([...pixels.reverse().flat(), ...Array(16).fill(0)]);
  });

  describe.each([2, 4])('with %i channels', (channels) => {
    const alphaAt = (row, i) => row[i - (i % channels) + channels - 1];
    const isAlpha = (i) => i % channels === channels - 1;

    test.each([
      ['premultiply', (value, alpha) => value * alpha, (alpha) => alpha],
      ['unpremultiply', (value, alpha) => value / alpha, (alpha) => alpha],
      ['flatten', (value, alpha) => 0.25 + (value - 0.25) * alpha, () => 1],
    ])('%s', (name, color, opacity) => {
      const row = randomArray(Float32Array, count * channels, 0.1, 1);
      const expected = Array.from(row, (value, i) => (isAlpha(i) ? opacity(value) : color(value, alphaAt(row, i))));
      kernels[name](row.byteOffset, count, channels, 0.25, 0.25, 0.25);
      expect(maxDifference(row, expected)).toBeLessThan(1e-6);
    });

    test('blendOver', () => {
      const top = randomArray(Uint8Array, count * channels, 1, 256);
      const bottom = randomArray(Uint8Array, count * channels, 0, 256, 2);
      const expected = Array.from(top, (value, i) => {
        const above = alphaAt(top, i);
        const below = alphaAt(bottom, i) * (1 - above / 255);
        return isAlpha(i) ? above + below : (value * above + bottom[i] * below) / (above + below);
      });
      kernels.blendOver(top.byteOffset, bottom.byteOffset, count, channels, 1);
      expect(maxDifference(bottom, expected)).toBeLessThan(0.501);
    });
  });
});

test('a float that is no number becomes zero', () => {
  const to = allocate(Uint8Array, 3);
  kernels.f32ToU8(place(Float32Array.of(NaN, Infinity, -Infinity)).byteOffset, to.byteOffset, 3);
  expect([...to]).toEqual([0, 255, 0]);
});
