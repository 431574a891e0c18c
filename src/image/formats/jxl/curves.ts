// The curves that a request may name, for the encoder to store as splines.
import type { Size } from '../../geometry.js';

export type Point = [x: number, y: number];

export interface Curve {
  /** This is the standard deviation of the line's profile, in pixels. */
  sigma: number;
  points: Point[];
}

const SIGMA = { least: 0.3, most: 4 };
const MAX_POINTS = 256;
/** A token holds no step between points that lie further out. */
const MAX_COORDINATE = 65_535;
/** A decoder draws a spot at every pixel along a curve, so all together may cross the picture only this many times. */
const MAX_CROSSINGS = 8;
/** libjxl 0.7 refuses a file whose spots cover more than this. */
const MAX_COVER = { perPixel: 16, fixed: 65_536 };
/** A spot is at most this many sigmas wide, and a curve this much longer than the lines between its points. */
const SPOT_SIGMAS = 11;
const MOST_BEND = 1.25;
const CURVE = /^(\d+(?:\.\d+)?):(\d{1,6},\d{1,6}(?:,\d{1,6},\d{1,6})+)$/;

export const CURVES_EXPECTED = `curves such as 1.5:10,20,90,40, joined by ";": a sigma from ${SIGMA.least} to ${SIGMA.most}, and x,y of two or more points, each different from the last, up to ${MAX_POINTS} in all`;

function parseCurve(text: string): Curve | undefined {
  const [, sigma, list] = CURVE.exec(text.trim()) ?? [];
  if (!list || Number(sigma) < SIGMA.least || Number(sigma) > SIGMA.most) return undefined;
  const points = list.match(/\d+,\d+/g)!.map((pair) => pair.split(',').map(Number) as Point);
  return stepsOf(points).includes(0) ? undefined : { sigma: Number(sigma), points };
}

function stepsOf(points: Point[]): number[] {
  return points.slice(1).map(([x, y], index) => Math.hypot(x - points[index]![0], y - points[index]![1]));
}

export function parseCurves(text: string): Curve[] | undefined {
  const curves = text.split(';').map(parseCurve);
  if (!curves.every((curve) => curve !== undefined)) return undefined;
  return curves.flatMap(({ points }) => points).length <= MAX_POINTS ? curves : undefined;
}

function lengthOf(curves: Curve[]): number {
  return curves.flatMap(({ points }) => stepsOf(points)).reduce((sum, step) => sum + step, 0);
}

/** Gives at most how many pixels the spots cover, counting each as often as it is drawn on. */
export function coverOf(curves: Curve[]): number {
  return curves.reduce(
    (sum, curve) => sum + (MOST_BEND * lengthOf([curve]) + 2) * (SPOT_SIGMAS * curve.sigma + 2) ** 2,
    0,
  );
}

/** Says what is wrong with drawing these curves on a picture of this size, as the end of a conflict's sentence. */
export function misfitOf(curves: Curve[], { width, height }: Size): string | undefined {
  const points = curves.flatMap((curve) => curve.points);
  if (points.some(([x, y]) => x >= width || y >= height)) return `have a point outside the ${width}x${height} output`;
  if (points.flat().some((value) => value > MAX_COORDINATE)) return `have a point beyond ${MAX_COORDINATE}`;
  // The standard sets this limit.
  if (2 * points.length > width * height) return 'have more points than half the pixels of the output';
  if (coverOf(curves) > MAX_COVER.perPixel * width * height + MAX_COVER.fixed)
    return 'cover so much of the output; give shorter or thinner curves';
  const most = MAX_CROSSINGS * (width + height);
  return lengthOf(curves) > most ? `be longer than ${most} pixels in all, for this output` : undefined;
}
