// XYB is absolute. This finds how a picture's samples become light, and what a decoder is to turn the light back into.
import type { ColorTag } from '../../../codec/codec.js';
import {
  chromaticitiesOf,
  curveOf,
  D50_WHITE,
  hdrKindOf,
  matrixFrom,
  matrixOf,
  PQ_PEAK_NITS,
  SRGB_PRIMARIES,
  srgbToLinear,
  Transfer,
  type Curve,
} from '../../../color/cicp.js';
import type { MatrixSpace } from '../../../color/icc-read.js';
import { inverse, isNear, multiply, transpose, type Matrix } from '../../../color/matrix.js';
import { ADOBE_RGB } from '../../../header/exif-facts.js';
import type { Chromaticities, Chromaticity } from '../../../header/image-info.js';
import type { SampleType } from '../../../raster/raster.js';

/** This many nits are 1 in XYB's linear light. */
const STANDARD_NITS = 255;
const PEAK_NITS = { pq: PQ_PEAK_NITS, hlg: 1000 };
/** BT.2100 gives these shares of red, green and blue in the luminance by which HLG's display gain goes. */
const HLG_LUMINANCES = [0.2627, 0.678, 0.0593];
const CURVE_ENTRIES = 4097;
/** These are the code points of sRGB, BT.2020, and P3 with either white. */
const NAMED_PRIMARIES = [1, 9, 11, 12];
const BT2020_PRIMARIES = 9;
const MATRIX_TOLERANCE = 0.002;
const CURVE_TOLERANCE = 0.002;
const CURVE_CHECKS = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9];
/** A header holds no coordinate beyond this. */
const MAX_COORDINATE = 2;

/** This is plain data, since it goes with each group to whichever worker codes that. */
export interface Light {
  /** These are three tables, as `splitJxlRow` reads them. */
  curves: Float32Array;
  /** This leads to linear sRGB, row by row. */
  matrix?: number[];
  hlgLuminances?: number[];
  isHdr: boolean;
}

export interface ColorEncoding {
  /** Named primaries are a code point of ITU-T H.273, and so is a named transfer. */
  primaries: number | Chromaticities;
  transfer: number | { gamma: number };
  peakNits?: number;
}

export type SourceColor = Pick<ColorTag, 'cicp'> & { space?: MatrixSpace };

function tablesOf(curves: Curve[], sample: SampleType): Float32Array {
  const [entries, step] = sample === 'u8' ? [256, 1 / 255] : [CURVE_ENTRIES, 16 / 65_535];
  const tables = new Float32Array(3 * CURVE_ENTRIES);
  curves.forEach((curve, channel) => {
    for (let entry = 0; entry < entries; entry++)
      tables[CURVE_ENTRIES * channel + entry] = Math.max(0, Math.min(1, curve(Math.min(1, entry * step)) || 0));
  });
  return tables;
}

function spaceOf({ cicp, space }: SourceColor): MatrixSpace {
  const curve = curveOf(cicp?.transfer ?? Transfer.srgb);
  return space ?? { curves: [curve, curve, curve], toXyz: cicp && matrixOf(cicp.primaries) };
}

export function lightOf(color: SourceColor, sample: SampleType, isGray: boolean): Light {
  const { curves, toXyz } = spaceOf(color);
  const hdr = hdrKindOf(color.cicp);
  const srgb = matrixOf(SRGB_PRIMARIES);
  const toSrgb = multiply(inverse(srgb), (!isGray && toXyz) || srgb).flat();
  return {
    curves: tablesOf(curves, sample),
    matrix: toXyz && toSrgb.map((entry) => (hdr ? (entry * PEAK_NITS[hdr]) / STANDARD_NITS : entry)),
    hlgLuminances: hdr === 'hlg' ? HLG_LUMINANCES : undefined,
    isHdr: !!hdr,
  };
}

function primariesOf(toXyz: Matrix): ColorEncoding['primaries'] {
  const named = NAMED_PRIMARIES.find((code) => isNear(toXyz, matrixOf(code), MATRIX_TOLERANCE));
  if (named) return named;
  if (isNear(toXyz, matrixFrom(ADOBE_RGB.chromaticities), MATRIX_TOLERANCE)) return ADOBE_RGB.chromaticities;
  const points = transpose(toXyz).map(([x, y, z]): Chromaticity => [x / (x + y + z), y / (x + y + z)]);
  const own = [...points, D50_WHITE] as Chromaticities;
  const isSound = points.flat().every((value) => Math.abs(value) < MAX_COORDINATE);
  return isSound && isNear(toXyz, matrixFrom(own), 10 * MATRIX_TOLERANCE) ? own : BT2020_PRIMARIES;
}

/** A curve that is no plain power is replaced by sRGB's, under which the picture shows the same. */
function transferOf(curves: Curve[]): ColorEncoding['transfer'] {
  const follows = (model: Curve): boolean =>
    curves.every((curve) => CURVE_CHECKS.every((value) => Math.abs(curve(value) - model(value)) < CURVE_TOLERANCE));
  const gamma = Math.log(curves[0]!(0.5)) / Math.log(0.5);
  const isPower = gamma > 1 - CURVE_TOLERANCE && gamma < 4 && follows((value) => value ** gamma);
  return isPower && !follows(srgbToLinear) ? { gamma: Math.max(1, gamma) } : Transfer.srgb;
}

export function encodingOf(color: SourceColor): ColorEncoding {
  const { cicp } = color;
  const { curves, toXyz } = spaceOf(color);
  const hdr = hdrKindOf(cicp);
  const stated = cicp && (NAMED_PRIMARIES.includes(cicp.primaries) ? cicp.primaries : chromaticitiesOf(cicp.primaries));
  return {
    primaries: stated ?? (toXyz ? primariesOf(toXyz) : SRGB_PRIMARIES),
    transfer: hdr ? cicp!.transfer : transferOf(curves),
    peakNits: hdr && PEAK_NITS[hdr],
  };
}
