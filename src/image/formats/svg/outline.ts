// Points along a path, close enough together to find its bounds from.
import { NUMBER } from './geometry.js';

type Visit = (x: number, y: number) => void;
type Point = [x: number, y: number];

const SEGMENT = /([achlmqstvz])([^achlmqstvz]*)/gi;
const ARGUMENT_COUNTS: Record<string, number> = { a: 7, c: 6, h: 1, l: 2, m: 2, q: 4, s: 4, t: 2, v: 1 };
const STEPS = { curve: 16, arc: 64 };
/** An arc's fourth and fifth arguments are flags of one digit, which need nothing after them. */
const FLAG = /[01]/g;

function* argumentsIn(text: string, kind: string): Generator<number[]> {
  let values: number[] = [];
  for (let at = 0; ;) {
    const pattern = kind === 'a' && (values.length === 3 || values.length === 4) ? FLAG : NUMBER;
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (!match) return;
    [at, pattern.lastIndex] = [pattern.lastIndex, 0];
    if (values.push(Number(match[0])) < ARGUMENT_COUNTS[kind]!) continue;
    yield values;
    values = [];
  }
}

/** `points` are the ends and the control points of a Bézier curve of the second or third degree. */
function traceCurve(points: Point[], visit: Visit): void {
  for (let step = 1; step < STEPS.curve; step++) {
    const t = step / STEPS.curve;
    const s = 1 - t;
    const weights = points.length === 3 ? [s * s, 2 * s * t, t * t] : [s ** 3, 3 * s * s * t, 3 * s * t * t, t ** 3];
    const along = (axis: number): number => points.reduce((sum, point, at) => sum + weights[at]! * point[axis]!, 0);
    visit(along(0), along(1));
  }
}

/** Works in the space where the arc's ellipse is a circle of radius 1, and the middle of its chord the origin. */
function traceArc([fromX, fromY]: Point, [toX, toY]: Point, values: number[], visit: Visit): void {
  const [across = 0, down = 0, degrees = 0, isLarge, isClockwise] = values;
  const cos = Math.cos((degrees * Math.PI) / 180);
  const sin = Math.sin((degrees * Math.PI) / 180);
  const halfX = (fromX - toX) / 2;
  const halfY = (fromY - toY) / 2;
  const u = (cos * halfX + sin * halfY) / Math.abs(across);
  const v = (cos * halfY - sin * halfX) / Math.abs(down);
  if (!Number.isFinite(u + v) || (u === 0 && v === 0)) return;
  // Radii that cannot span the chord grow until they do.
  const growth = Math.max(1, Math.hypot(u, v));
  const half = Math.hypot(u, v) / growth;
  const offset = ((isLarge === isClockwise ? -1 : 1) * Math.sqrt(Math.max(0, 1 - half * half))) / half / growth;
  const centerU = offset * v;
  const centerV = -offset * u;
  const start = Math.atan2(v / growth - centerV, u / growth - centerU);
  const small = 2 * Math.asin(Math.min(1, half));
  const sweep = (isClockwise ? 1 : -1) * (isLarge ? 2 * Math.PI - small : small);
  for (let step = 1; step < STEPS.arc; step++) {
    const angle = start + (sweep * step) / STEPS.arc;
    const x = (centerU + Math.cos(angle)) * Math.abs(across) * growth;
    const y = (centerV + Math.sin(angle)) * Math.abs(down) * growth;
    visit(cos * x - sin * y + toX + halfX, sin * x + cos * y + toY + halfY);
  }
}

export function tracePath(data: string, visit: Visit): void {
  let here: Point = [0, 0];
  let start = here;
  let mirrored = { kinds: '', point: here };
  for (const [, letter, text] of data.matchAll(SEGMENT)) {
    let kind = letter!.toLowerCase();
    const isRelative = letter === kind;
    if (kind === 'z') here = start;
    for (const values of kind === 'z' ? [] : argumentsIn(text!, kind)) {
      const [x, y] = isRelative ? here : [0, 0];
      const points: Point[] = [];
      if (kind === 'h') points.push([x + values[0]!, here[1]]);
      else if (kind === 'v') points.push([here[0], y + values[0]!]);
      else
        for (let at = kind === 'a' ? 5 : 0; at < values.length; at += 2)
          points.push([x + values[at]!, y + values[at + 1]!]);
      if (kind === 's' || kind === 't') points.unshift(mirrored.kinds.includes(kind) ? mirrored.point : here);
      const end = points.at(-1)!;
      const control = points.at(-2);
      if (control) traceCurve([here, ...points], visit);
      if (kind === 'a') traceArc(here, end, values, visit);
      visit(...end);
      const [controlX, controlY] = control ?? end;
      const kinds = control ? (points.length === 3 ? 's' : 't') : '';
      mirrored = { kinds, point: [2 * end[0] - controlX, 2 * end[1] - controlY] };
      here = end;
      if (kind === 'm') [start, kind] = [end, 'l'];
    }
  }
}
