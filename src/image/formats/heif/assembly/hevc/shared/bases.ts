// The matrices and the shifts of the inverse transforms (8.6.4.2).

export const FIRST_SHIFT = 7;
/** The second pass shifts by this, less the bit depth. */
export const TOTAL_SHIFT = 20;
/** Entry n stands for the cosine of n 64ths of a half turn, except that the first is that of the DC. */
// prettier-ignore
const COSINES = memory.data<u8>([
  64, 90, 90, 90, 89, 88, 87, 85, 83, 82, 80, 78, 75, 73, 70, 67, 64, 61, 57, 54, 50, 46, 43, 38, 36, 31, 25, 22, 18, 13, 9, 4, 0,
]);
/** This is the 4x4 sine transform, with a row for each frequency. */
export const SINES = memory.data<i8>([29, 55, 74, 84, 74, 74, 0, -74, 84, -29, -74, 55, 55, -84, 74, -29]);

export function cosineOf(log2Size: i32, frequency: i32, position: i32): i32 {
  const turned = (((2 * position + 1) * frequency) << (5 - log2Size)) & 127;
  const angle = min(turned, 128 - turned);
  const size = <i32>load<u8>(COSINES + min(angle, 64 - angle));
  return angle > 32 ? -size : size;
}
