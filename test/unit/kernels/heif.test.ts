// The HEIF kernels that have a formula of their own. Whole pictures are compared with FFmpeg's elsewhere.
import { expect, test } from 'vitest';
import { removeEmulationPrevention } from '../../../src/image/formats/heif/parser/video/nal.js';
import { colorJoiner } from '../../../src/image/formats/heif/row-joiners.js';
import { allocate, clamp, kernels, LENGTHS, listOf, place, randomArray, useKernels } from '../../support/kernels.js';
import { maxDifference } from '../../support/pictures.js';

const work = useKernels();

test.each([...LENGTHS, 500])('unescapeNal drops what the parser drops from %i bytes', (length) => {
  const escaped = Uint8Array.from(randomArray(Uint8Array, length, 0, 4), (value) => [0, 0, 3, 1][value]);
  const from = place(Uint8Array.of(0xff, 0xff, ...escaped, 0, 0, 3)).byteOffset + 2;
  const to = allocate(Uint8Array, length);
  const end = kernels.unescapeNal(from, from + length, to.byteOffset);
  expect([...to.subarray(0, end - to.byteOffset)]).toEqual([...removeEmulationPrevention(escaped).bytes()]);
});

/** ITU-R BT.709 at video levels, from 0 to 1. Samples are on the scale of 8 bits. */
function rgbOf(luma, blue, red) {
  const y = (luma - 16) / 219;
  const cb = (blue - 128) / 224;
  const cr = (red - 128) / 224;
  return [y + 1.5748 * cr, y - 0.187324 * cb - 0.468124 * cr, y + 1.8556 * cb].map((value) => clamp(value, 0, 1));
}

test.each(LENGTHS.flatMap((length) => [8, 10].map((depth) => [length, depth])))(
  '%i pixels of %i bits become RGB',
  (length, bitDepth) => {
    const isDeep = bitDepth > 8;
    const planes = [1, 2, 3].map((seed) =>
      randomArray(isDeep ? Float32Array : Uint8Array, length, 0, isDeep ? 1 : 256, seed),
    );
    const to = allocate(isDeep ? Uint16Array : Uint8Array, 3 * length);
    const { join } = colorJoiner(work, { matrix: 1, primaries: 1, fullRange: false, bitDepth }, length);
    join(
      planes.map((plane) => plane.byteOffset),
      to.byteOffset,
    );
    const expected = listOf(length, (x) => rgbOf(...planes.map((plane) => plane[x] * (isDeep ? 0xffff / 256 : 1))));
    expect(
      maxDifference(
        to,
        expected.flat().map((value) => value * (isDeep ? 0xffff : 0xff)),
      ),
    ).toBeLessThan(0.6);
  },
);
