// The kernels behind JPEG, against the formulas of T.81 and JFIF. Whole scans are compared with libjpeg-turbo elsewhere.
import { describe, expect, test } from 'vitest';
import { ZIGZAG } from '../../../src/image/formats/jpeg/tables.js';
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

/** This is A.3.3, for `side` samples. */
const basis = (frequency, position, side) =>
  ((frequency === 0 ? Math.SQRT1_2 : 1) / 2) * Math.cos(((2 * position + 1) * frequency * Math.PI) / (2 * side));
/** The fast transforms leave this factor out for each frequency. */
const leftOut = (frequency, side) => (frequency === 0 ? 1 : Math.SQRT2 * Math.cos((frequency * Math.PI) / (2 * side)));
const overBlock = (side, term) => sumOver(side * side, (i) => term(i % side, Math.floor(i / side)));

test.each([1, 2, 4, 8])('inverse%i is the inverse DCT of its lowest frequencies', (side) => {
  const block = randomArray(Int16Array, side * side, -60, 60);
  const factors = listOf(side * side, (i) => (leftOut(i % side, side) * leftOut(Math.floor(i / side), side)) / 8);
  const expected = listOf(side * side, (i) => {
    const sum = overBlock(
      side,
      (v, u) => block[side * u + v] * basis(u, i % side, side) * basis(v, Math.floor(i / side), side),
    );
    return clamp(128 + sum, 0, 255);
  });
  const to = allocate(Uint8Array, side * side);
  kernels[`inverse${side}`](
    block.byteOffset,
    block.byteLength,
    1,
    place(Float32Array.from(factors)).byteOffset,
    to.byteOffset,
    side,
  );
  expect(maxDifference(to, expected)).toBeLessThan(0.501);
});

test('quantiseBlocks is the forward DCT, rounded and in zigzag order', () => {
  const plane = randomArray(Int16Array, 64, -128 * 16, 127 * 16);
  const multipliers = listOf(64, (i) => 1 / (16 * 8 * leftOut(i % 8, 8) * leftOut(i >> 3, 8)));
  const to = allocate(Int16Array, 64);
  kernels.quantiseBlocks(
    plane.byteOffset,
    16,
    1,
    place(Float32Array.from(multipliers)).byteOffset,
    0,
    0,
    to.byteOffset,
  );
  const expected = ZIGZAG.map((i) =>
    overBlock(8, (x, y) => (plane[8 * y + x] / 16) * basis(i % 8, x, 8) * basis(i >> 3, y, 8)),
  );
  expect(maxDifference(to, expected)).toBeLessThan(0.501);
});

describe.each(LENGTHS)('on %i pixels', (count) => {
  test('rgbToPlanes gives sixteenths of JFIF YCbCr', () => {
    const rgb = randomArray(Uint8Array, 3 * count, 0, 256);
    const planes = listOf(3, () => allocate(Int16Array, count));
    kernels.rgbToPlanes(rgb.byteOffset, count, ...planes.map((plane) => plane.byteOffset));
    const matrix = [
      [0.299, 0.587, 0.114],
      [-0.168736, -0.331264, 0.5],
      [0.5, -0.418688, -0.081312],
    ];
    matrix.forEach((row, plane) => {
      const expected = listOf(
        count,
        (x) => 16 * (sumOver(3, (c) => row[c] * rgb[3 * x + c]) - (plane === 0 ? 128 : 0)),
      );
      expect(maxDifference(planes[plane], expected)).toBeLessThan(1);
    });
  });

  test('planesToRgb', () => {
    const [luma, blue, red] = listOf(3, (plane) => randomArray(Uint8Array, count, 0, 256, 100 * plane));
    const to = allocate(Uint8Array, 3 * count);
    kernels.planesToRgb(luma.byteOffset, blue.byteOffset, red.byteOffset, to.byteOffset, count);
    const factors = [
      [0, 1.402],
      [-0.344136, -0.714136],
      [1.772, 0],
    ];
    const expected = listOf(count, (x) =>
      factors.map(([cb, cr]) => clamp(luma[x] + cb * (blue[x] - 128) + cr * (red[x] - 128), 0, 255)),
    );
    expect(maxDifference(to, expected.flat())).toBeLessThan(0.53);
  });

  test('bytesToPlane, floatsToPlane and subsampleRows', () => {
    const bytes = randomArray(Uint8Array, 2 * count, 0, 256);
    const floats = randomArray(Float32Array, 2 * count, 0, 1);
    const [upper, lower] = listOf(2, () => allocate(Int16Array, 2 * count));
    const half = allocate(Int16Array, count);
    kernels.bytesToPlane(bytes.byteOffset, upper.byteOffset, 2 * count);
    kernels.floatsToPlane(floats.byteOffset, lower.byteOffset, 2 * count, 200, 10);
    kernels.subsampleRows(upper.byteOffset, lower.byteOffset, half.byteOffset, count, true);
    expect([...upper]).toEqual(Array.from(bytes, (value) => 16 * (value - 128)));
    expect(
      maxDifference(
        lower,
        Array.from(floats, (value) => 16 * (200 * value + 10 - 128)),
      ),
    ).toBeLessThan(0.501);
    expect(
      maxDifference(
        half,
        listOf(count, (x) => sumOver(2, (i) => upper[2 * x + i] + lower[2 * x + i]) / 4),
      ),
    ).toBeLessThanOrEqual(0.5);
  });
});

test('writeTokens stuffs a zero after each FF, and unstuff takes it out again', () => {
  const values = listOf(50, (i) => (i % 3 === 0 ? 0xff : 5 * i));
  const rawSlot = kernels.RAW_SLOT.value;
  const tokens = place(Uint32Array.from(values, (value) => rawSlot | (8 << 11) | (value << 16)));
  const stream = allocate(Uint8Array, 200);
  const codes = allocate(Uint32Array, rawSlot + 2);
  const end = kernels.flushBits(
    kernels.writeTokens(tokens.byteOffset, tokens.byteOffset + tokens.byteLength, codes.byteOffset, stream.byteOffset),
  );
  expect([...work.bytes.subarray(stream.byteOffset, end)]).toEqual(
    values.flatMap((value) => (value === 0xff ? [value, 0] : value)),
  );

  const top = allocate(Uint8Array, 200).byteOffset + 200;
  const length = kernels.unstuff(stream.byteOffset, end - stream.byteOffset, top);
  expect([...work.bytes.subarray(top - length, top)].reverse()).toEqual(values);
});
