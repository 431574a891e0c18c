// A decoder draws a spline as a blurred spot at every pixel of its length (ISO/IEC 18181-1, K.4). The encoder takes
// the same spots out of the picture first.
import type { Rect } from '../../../../geometry.js';
import type { Address } from '../../../../kernels/kernels.js';
import type { Point } from '../../curves.js';
import { MARGIN } from '../../grid.js';
import { PLANE_SCALES, planeOf, ROW_FLOATS, type Planes } from '../planes.js';

/** A spline's colour is a sum of this many waves along it. */
export const WAVES = 32;
/** The curve between two control points is taken as this many straight pieces. */
const PIECES = 16;
/** A spot ends at this many sigmas, and a pixel more. */
const REACH_SIGMAS = 4;
const PROFILE_STEPS = 32;
// These give the error function to 1.5e-7 (Abramowitz and Stegun, 7.1.26).
const ERF = { p: 0.3275911, terms: [1.061405429, -1.453152027, 1.421413741, -0.284496736, 0.254829592] };

export interface Spline {
  points: Point[];
  sigma: number;
  /** These are the waves of Y, X and B less Y. */
  colors: number[][];
}

export interface Station {
  x: number;
  y: number;
  /** This is 1, or less at the end of the curve. */
  weight: number;
  /** This runs from 0 to 1 along the curve. */
  progress: number;
}

export type Spots = { x: number; y: number; sigma: number; color: number[] }[];

function erf(x: number): number {
  const t = 1 / (1 + ERF.p * Math.abs(x));
  return Math.sign(x) * (1 - ERF.terms.reduce((sum, term) => (sum + term) * t, 0) * Math.exp(-x * x));
}

export function reachOf(sigma: number): number {
  return REACH_SIGMAS * sigma + 1;
}

/** Gives how much of its colour a spot adds at a distance. */
export function profileAt(distance: number, sigma: number): number {
  const half = Math.SQRT2 / 4;
  return (sigma / 4) * (erf((distance / 2 + half) / sigma) - erf((distance / 2 - half) / sigma)) ** 2;
}

export function waveAt(index: number, progress: number): number {
  return index === 0 ? 1 : Math.SQRT2 * Math.cos((index * Math.PI * ((WAVES - 1) * progress + 0.5)) / WAVES);
}

function between([ax, ay]: Point, [bx, by]: Point, share: number): Point {
  return [ax + share * (bx - ax), ay + share * (by - ay)];
}

function distanceOf([ax, ay]: Point, [bx, by]: Point): number {
  return Math.hypot(bx - ax, by - ay);
}

/** This is the centripetal Catmull-Rom curve, by Barry and Goldman's pyramid. Each end goes on straight. */
function piecesOf(points: Point[]): Point[] {
  const all = [between(points[1]!, points[0]!, 2), ...points, between(points.at(-2)!, points.at(-1)!, 2)];
  const pieces = points.slice(1).flatMap((_, start) => {
    const four = all.slice(start, start + 4);
    const knots = [0];
    for (const index of [1, 2, 3]) knots.push(knots.at(-1)! + Math.sqrt(distanceOf(four[index - 1]!, four[index]!)));
    return Array.from({ length: PIECES }, (__, piece) => {
      const t = knots[1]! + (piece / PIECES) * (knots[2]! - knots[1]!);
      const mix = (list: Point[], at: number, from: number, to: number): Point =>
        between(list[at]!, list[at + 1]!, (t - knots[from]!) / (knots[to]! - knots[from]!));
      const three = [0, 1, 2].map((at) => mix(four, at, at, at + 1));
      const two = [0, 1].map((at) => mix(three, at, at, at + 2));
      return mix(two, 0, 1, 2);
    });
  });
  return [...pieces, points.at(-1)!];
}

/** Gives the places along the curve that are a pixel apart, and its end. */
export function stationsOf(points: Point[]): Station[] {
  const pieces = piecesOf(points);
  const places = [pieces[0]!];
  let length = 0;
  for (let piece = 1; piece < pieces.length; piece++) {
    const step = distanceOf(pieces[piece - 1]!, pieces[piece]!);
    while (places.length <= length + step)
      places.push(between(pieces[piece - 1]!, pieces[piece]!, (places.length - length) / step));
    length += step;
  }
  const whole = places.map(([x, y], index) => ({ x, y, weight: 1, progress: index / length }));
  return [...whole, { x: points.at(-1)![0], y: points.at(-1)![1], weight: length + 1 - places.length, progress: 1 }];
}

export function spotsOf(splines: Spline[]): Spots {
  return splines.flatMap(({ points, sigma, colors }) =>
    stationsOf(points).map(({ x, y, weight, progress }) => {
      const sumOf = (waves: number[]): number =>
        waves.reduce((sum, size, index) => sum + size * waveAt(index, progress), 0);
      return { x, y, sigma, color: colors.map((waves, channel) => weight * PLANE_SCALES[channel]! * sumOf(waves)) };
    }),
  );
}

/** Gives the spots that touch a group or its margins, placed from its corner. */
export function spotsNear(spots: Spots, { left, top, width, height }: Rect): Spots {
  const touches = (at: number, length: number, sigma: number): boolean =>
    Math.abs(at - length / 2) < length / 2 + 2 * MARGIN + reachOf(sigma);
  return spots
    .filter(({ x, y, sigma }) => touches(x - left, width, sigma) && touches(y - top, height, sigma))
    .map((spot) => ({ ...spot, x: spot.x - left, y: spot.y - top }));
}

export function subtractSpots(planes: Planes, picture: Address, spots: Spots): void {
  const { floats, size } = planes;
  const starts = [0, 1, 2].map((channel) => planeOf(picture, channel) / 4);
  const profiles = new Map<number, Float32Array>();
  for (const { x, y, sigma, color } of spots) {
    const reach = reachOf(sigma);
    const length = Math.ceil(PROFILE_STEPS * reach);
    if (!profiles.has(sigma))
      profiles.set(
        sigma,
        Float32Array.from({ length }, (_, at) => profileAt(at / PROFILE_STEPS, sigma)),
      );
    const profile = profiles.get(sigma)!;
    for (let row = Math.max(-MARGIN, Math.ceil(y - reach)); row < Math.min(size.height + MARGIN, y + reach); row++) {
      for (
        let column = Math.max(-MARGIN, Math.ceil(x - reach));
        column < Math.min(size.width + MARGIN, x + reach);
        column++
      ) {
        const step = Math.round(PROFILE_STEPS * Math.sqrt((column - x) ** 2 + (row - y) ** 2));
        for (let channel = 0; channel < 3 && step < length; channel++)
          floats[starts[channel]! + row * ROW_FLOATS + column]! -= profile[step]! * color[channel]!;
      }
    }
  }
}
