// XYB in a JPEG: the three components are stored as if they were RGB, and an ICC profile says what they are.
import { concatBytes } from '../../../bytes/span.js';
import { matrixOf, SRGB_PRIMARIES } from '../../../color/cicp.js';
import { assembleProfile, newTag, parametricCurveTag, writeFixed } from '../../../color/icc-write.js';
import { apply, inverse, multiply, type Matrix, type Vector } from '../../../color/matrix.js';

/** JPEG XL's: from linear sRGB to the cones' responses, to each of which BIAS is added before its cube root is taken. */
// prettier-ignore
const OPSIN: Matrix = [[0.3, 0.622, 0.078], [0.23, 0.692, 0.078], [0.24342269, 0.20476745, 0.55180986]];
const BIAS = 0.0037930734;
/** jpegli's: stored = (value + offset) x scale brings X, Y and B - Y of all sRGB colours into 0 to 1. */
const STORED = [
  { offset: 0.015386134, scale: 22.995788804 },
  { offset: 0, scale: 1.183000077 },
  { offset: 0.27770459, scale: 1.502141333 },
] as const;
/** What the metrics' kernel gives for each: value x scale + offset. */
const FROM_KERNEL = [
  { offset: 0.42, scale: 14 },
  { offset: 0.01, scale: 1 },
  { offset: 0, scale: 1 },
] as const;

export const XYB_TO_SAMPLES = STORED.map((stored, index) => {
  const kernel = FROM_KERNEL[index]!;
  return {
    scale: (255 * stored.scale) / kernel.scale,
    offset: 255 * stored.scale * (stored.offset - kernel.offset / kernel.scale),
  };
});

/** A table holds 0 to 1, so the cube roots, which run from -0.2 to 1.4 at its corners, are moved and halved. */
const ROOT = { offset: 0.25, scale: 0.5 };
/** An ICC table gives XYZ on a scale where 1 stands for almost 2. */
const XYZ_ENCODING = 32768 / 65535;
const TAG_HEADER_BYTES = 32;

function rootsAt(corner: number): number[] {
  const [x, y, blue] = STORED.map(
    ({ offset, scale }, index) => ((corner >> (2 - index)) & 1) / scale - offset,
  ) as Vector;
  return [y + x, y - x, y + blue].map((root) => (root + Math.cbrt(BIAS) + ROOT.offset) * ROOT.scale);
}

/** A lutAToB tag: the table undoes the mixing, the curves cube, and the matrix goes from cones to XYZ. */
function toXyzTag(): Uint8Array {
  const thrice = (tag: Uint8Array): Uint8Array => concatBytes([tag, tag, tag]);
  const identity = thrice(parametricCurveTag([1]));
  const cubes = thrice(parametricCurveTag([3, 1 / ROOT.scale, -ROOT.offset, 0, ROOT.offset * ROOT.scale]));
  const toXyz = multiply(matrixOf(SRGB_PRIMARIES), inverse(OPSIN));
  const matrix = [...toXyz.flat(), ...apply(toXyz, [-BIAS, -BIAS, -BIAS])].map((value) => value * XYZ_ENCODING);
  const identityAt = TAG_HEADER_BYTES;
  const cubesAt = TAG_HEADER_BYTES + identity.length;
  const matrixAt = TAG_HEADER_BYTES + identity.length + cubes.length;
  const tag = newTag('mAB ')
    .bytes([3, 3, 0, 0])
    .u32(identityAt)
    .u32(matrixAt)
    .u32(cubesAt)
    .u32(matrixAt + 4 * matrix.length)
    .u32(identityAt);
  writeFixed(tag.bytes(identity).bytes(cubes), matrix).bytes([2, 2, 2]).skip(13).u8(2).skip(3); // two points a side, of two bytes
  for (let corner = 0; corner < 8; corner++) for (const root of rootsAt(corner)) tag.u16(Math.round(0xffff * root));
  return tag.finish();
}

export function xybProfile(): Uint8Array {
  return assembleProfile({ deviceClass: 'scnr', space: 'RGB ', description: 'XYB' }, [['A2B0', toXyzTag()]]);
}
