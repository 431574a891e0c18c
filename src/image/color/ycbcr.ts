// From the code values of ITU-T H.273's matrices and ranges to RGB.
import type { Cicp } from '../header/image-info.js';
import { chromaticitiesOf, whiteToXyz } from './cicp.js';
import { apply, inverse, transpose, type Matrix, type Vector } from './matrix.js';

export const IDENTITY_MATRIX = 0;
const YCGCO_MATRIX = 8;
const MATRIX_FROM_PRIMARIES = 12;
/** The shares of red and blue in luma. An unspecified matrix is taken as BT.601's, as libheif and libavif do. */
const BT_601 = [0.299, 0.114] as const;
// prettier-ignore
const LUMA_SHARES: Record<number, readonly [red: number, blue: number]> = {
  1: [0.2126, 0.0722], 4: [0.3, 0.11], 7: [0.212, 0.087], 9: [0.2627, 0.0593],
};
/** These are the limited range's code values at 8 bits. */
const VIDEO_LEVELS = { black: 16, lumaSpan: 219, chromaSpan: 224 };
const NEUTRAL_CHROMA = 128;

/** What the samples of a picture's planes mean. */
export interface YcbcrCoding extends Pick<Cicp, 'matrix' | 'primaries' | 'fullRange'> {
  bitDepth: number;
}

function lumaSharesOf({ matrix, primaries }: YcbcrCoding): readonly [red: number, blue: number] {
  if (matrix !== MATRIX_FROM_PRIMARIES) return LUMA_SHARES[matrix] ?? BT_601;
  const [red, green, blue, white] = chromaticitiesOf(primaries);
  const [redShare, , blueShare] = apply(
    inverse(transpose([whiteToXyz(red), whiteToXyz(green), whiteToXyz(blue)])),
    whiteToXyz(white),
  );
  return [redShare, blueShare];
}

// prettier-ignore
function toRgbMatrix(coding: YcbcrCoding): Matrix {
  if (coding.matrix === IDENTITY_MATRIX) return [[0, 0, 1], [1, 0, 0], [0, 1, 0]];
  if (coding.matrix === YCGCO_MATRIX) return [[1, -1, 1], [1, 1, 0], [1, -1, -1]];
  const [red, blue] = lumaSharesOf(coding);
  const green = 1 - red - blue;
  return [[1, 0, 2 - 2 * red], [1, -blue * (2 - 2 * blue) / green, -red * (2 - 2 * red) / green], [1, 2 - 2 * blue, 0]];
}

/** Gives black and the distance to white on the scale of 8 bits, where deeper samples have fractions. */
export function lumaLevelsOf({ fullRange, bitDepth }: YcbcrCoding): { zero: number; span: number } {
  return fullRange
    ? { zero: 0, span: 256 - 2 ** (8 - bitDepth) }
    : { zero: VIDEO_LEVELS.black, span: VIDEO_LEVELS.lumaSpan };
}

/** Gives red, green and blue, from 0 to 1, as a factor for each plane and a term. Samples are on the scale of 8 bits. */
export function toRgbFormulas(coding: YcbcrCoding): { factors: Vector; term: number }[] {
  const luma = lumaLevelsOf(coding);
  // With the identity matrix and with YCgCo, the limited range is that of the RGB which comes out.
  const hasLumaSpan = coding.fullRange || coding.matrix === YCGCO_MATRIX;
  const chroma =
    coding.matrix === IDENTITY_MATRIX
      ? luma
      : { zero: NEUTRAL_CHROMA, span: hasLumaSpan ? luma.span : VIDEO_LEVELS.chromaSpan };
  return toRgbMatrix(coding).map(([first, second, third]) => {
    const factors: Vector = [first / luma.span, second / chroma.span, third / chroma.span];
    return { factors, term: -factors[0] * luma.zero - (factors[1] + factors[2]) * chroma.zero };
  });
}

/** Whether the planes are those of a JPEG, which encoders can take as they are. */
export function isJfif(coding: YcbcrCoding): boolean {
  const isPlain = coding.matrix !== IDENTITY_MATRIX && coding.matrix !== YCGCO_MATRIX;
  return isPlain && coding.fullRange && coding.bitDepth === 8 && lumaSharesOf(coding) === BT_601;
}
