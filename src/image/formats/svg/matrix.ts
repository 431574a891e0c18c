// The affine transforms of SVG.
import { numbersIn } from './geometry.js';
import type { Element } from './tree.js';

/** This takes a point to (a x + c y + e, b x + d y + f). */
export type Matrix = [a: number, b: number, c: number, d: number, e: number, f: number];

export const IDENTITY: Matrix = [1, 0, 0, 1, 0, 0];
const STEP = /(matrix|translate|scale|rotate|skewX|skewY)\s{0,9}\(([^()]*)\)/g;

export function multiply([a, b, c, d, e, f]: Matrix, [g, h, i, j, k, l]: Matrix): Matrix {
  return [a * g + c * h, b * g + d * h, a * i + c * j, b * i + d * j, a * k + c * l + e, b * k + d * l + f];
}

function stepOf(kind: string, values: number[]): Matrix {
  const [first = 0, second, third = 0] = values;
  const angle = (first * Math.PI) / 180;
  if (kind === 'matrix') return values.length === IDENTITY.length ? (values as Matrix) : IDENTITY;
  if (kind === 'translate') return [1, 0, 0, 1, first, second ?? 0];
  if (kind === 'scale') return [first, 0, 0, second ?? first, 0, 0];
  if (kind === 'skewX') return [1, 0, Math.tan(angle), 1, 0, 0];
  if (kind === 'skewY') return [1, Math.tan(angle), 0, 1, 0, 0];
  const cos = Math.cos(angle);
  const sin = Math.sin(angle);
  const x = second ?? 0;
  const y = third;
  return multiply([cos, sin, -sin, cos, x, y], [1, 0, 0, 1, -x, -y]);
}

export function matrixOf({ attributes }: Element): Matrix {
  let matrix = IDENTITY;
  for (const [, kind, list] of attributes.get('transform')?.matchAll(STEP) ?? [])
    matrix = multiply(matrix, stepOf(kind!, numbersIn(list)));
  return matrix;
}

/** How much a transform enlarges, along the axis that it enlarges most. */
export function scaleOf([a, b, c, d]: Matrix): number {
  return Math.max(Math.hypot(a, b), Math.hypot(c, d));
}
