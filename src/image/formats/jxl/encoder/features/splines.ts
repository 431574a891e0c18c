// Reads the colour of each given curve from the picture, and writes the curves as splines (ISO/IEC 18181-1, K.4).
import { intersect, wholeOf } from '../../../../geometry.js';
import type { Workspace } from '../../../../kernels/workspace.js';
import type { Raster } from '../../../../raster/raster.js';
import type { Curve } from '../../curves.js';
import type { Light } from '../color.js';
import { writeWholeStream, type Coding } from '../entropy/entropy-coder.js';
import { TokenList } from '../entropy/tokens.js';
import { packSigned, type FieldWriter } from '../field-writer.js';
import { HEADER_ORDER, PLANE_SCALES, planeOf, ROW_FLOATS, type Planes } from '../planes.js';
import { loadXyb } from '../xyb.js';
import { profileAt, reachOf, stationsOf, waveAt, WAVES, type Spline, type Station } from './spots.js';

const Context = { adjustment: 0, start: 1, count: 2, pointCount: 3, point: 4, wave: 5 } as const;
/** The standard's steps are made finer by an eighth for each unit of this. */
const ADJUSTMENT = 56;
const STEPS = { colors: [0.075, 0.0042, 0.07], sigma: 0.3333 };
/** A curve's colour is given one more wave for every this many pixels of its length. */
const PIXELS_PER_WAVE = 24;
/** The colour is read at this many places at most. */
const MAX_READINGS = 256;

function stepOf(usual: number): number {
  return usual / (1 + ADJUSTMENT / 8);
}

/** Fits a level ground and the profile of a line to the pixels around a station, and gives the line's colour. */
function colorAt(
  planes: Planes,
  pixels: Raster,
  light: Light,
  sigma: number,
  { x, y }: Station,
  near: Station[],
): number[] {
  const reach = Math.ceil(reachOf(sigma) / 2) + 1;
  const around = {
    left: Math.round(x) - reach,
    top: Math.round(y) - reach,
    width: 2 * reach + 1,
    height: 2 * reach + 1,
  };
  const rect = intersect(around, wholeOf(pixels));
  if (rect.width < 1 || rect.height < 1) return [0, 0, 0];
  const picture = loadXyb(planes, pixels, rect, 0, light);
  const places: number[] = [];
  const shape: number[] = [];
  for (let row = 0; row < rect.height; row++) {
    for (let column = 0; column < rect.width; column++) {
      const distanceTo = (other: Station): number => Math.hypot(rect.left + column - other.x, rect.top + row - other.y);
      places.push(row * ROW_FLOATS + column);
      shape.push(near.reduce((sum, other) => sum + other.weight * profileAt(distanceTo(other), sigma), 0));
    }
  }
  const mean = shape.reduce((sum, value) => sum + value) / shape.length;
  const energy = shape.reduce((sum, value) => sum + (value - mean) ** 2, 0.01);
  return PLANE_SCALES.map((scale, channel) => {
    const plane = planeOf(picture, channel) / 4;
    return (
      places.reduce((sum, at, index) => sum + (shape[index]! - mean) * planes.floats[plane + at]!, 0) / energy / scale
    );
  });
}

/** Every number in the result is one that the file can hold. */
export function fitSplines(planes: Planes, pixels: Raster, curves: Curve[], light: Light): Spline[] {
  return curves.map(({ points, sigma: given }) => {
    const sigma = stepOf(STEPS.sigma) * Math.round(given / stepOf(STEPS.sigma));
    const stations = stationsOf(points);
    const span = Math.ceil(2 * reachOf(sigma));
    const count = Math.min(MAX_READINGS, Math.ceil((4 * stations.length) / PIXELS_PER_WAVE));
    const readings = Array.from({ length: count }, (_, reading) => {
      planes.work.checkStop();
      const index = Math.floor(((reading + 0.5) * stations.length) / count);
      const near = stations.slice(Math.max(0, index - span), index + span + 1);
      return {
        progress: stations[index]!.progress,
        color: colorAt(planes, pixels, light, sigma, stations[index]!, near),
      };
    });
    const colors = STEPS.colors.map((usual, channel) => {
      const left = readings.map(({ color }) => color[channel]!);
      return Array.from({ length: Math.min(WAVES, Math.ceil(stations.length / PIXELS_PER_WAVE)) }, (_, wave) => {
        const values = readings.map(({ progress }) => waveAt(wave, progress));
        const exact = values.reduce((sum, value, at) => sum + value * left[at]!, 0) / count;
        const size = stepOf(usual) * Math.round(exact / stepOf(usual));
        values.forEach((value, at) => (left[at]! -= size * value));
        return size;
      });
    });
    return { points, sigma, colors };
  });
}

export function writeSplines(work: Workspace, writer: FieldWriter, splines: Spline[], coding: Coding): void {
  const tokens = new TokenList().add(Context.count, splines.length - 1);
  splines.forEach(({ points }, index) => {
    const before = splines[index - 1]?.points[0];
    points[0]!.forEach((value, axis) => tokens.add(Context.start, before ? packSigned(value - before[axis]!) : value));
  });
  tokens.add(Context.adjustment, packSigned(ADJUSTMENT));
  const addWaves = (sizes: number[], usual: number): void => {
    for (let wave = 0; wave < WAVES; wave++)
      tokens.add(Context.wave, packSigned(Math.round((sizes[wave] ?? 0) / stepOf(usual))));
  };
  for (const { points, sigma, colors } of splines) {
    tokens.add(Context.pointCount, points.length - 1);
    // Each point is given by how its step differs from the step before.
    const stepTo = (index: number, axis: number): number =>
      index > 0 ? points[index]![axis]! - points[index - 1]![axis]! : 0;
    for (let index = 1; index < points.length; index++)
      for (const axis of [0, 1]) tokens.add(Context.point, packSigned(stepTo(index, axis) - stepTo(index - 1, axis)));
    for (const channel of HEADER_ORDER) addWaves(colors[channel]!, STEPS.colors[channel]!);
    addWaves([sigma], STEPS.sigma);
  }
  writeWholeStream(work, writer, tokens, Object.keys(Context).length, coding);
}
