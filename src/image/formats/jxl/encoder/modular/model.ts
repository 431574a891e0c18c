// How a channel's samples are predicted, and sorted into cells by their surroundings.
import type { Rect, Size } from '../../../../geometry.js';
import { VALUE_BITS } from '../entropy/tokens.js';
import { packSigned } from '../field-writer.js';
import { Predictor, Property } from './tree.js';
import { WeightedPredictor } from './weighted-predictor.js';

export interface Channel extends Size {
  samples: Int32Array;
}

export function channelOf({ width, height }: Size): Channel {
  return { width, height, samples: new Int32Array(width * height) };
}

export function cut({ samples, width: stride }: Channel, rect: Rect): Channel {
  const part = channelOf(rect);
  for (let y = 0; y < rect.height; y++) {
    const start = (rect.top + y) * stride + rect.left;
    part.samples.set(samples.subarray(start, start + rect.width), y * rect.width);
  }
  return part;
}

export function pasteInto(whole: Channel, { samples, width, height }: Channel, left: number, top: number): void {
  for (let y = 0; y < height; y++)
    whole.samples.set(samples.subarray(y * width, (y + 1) * width), (top + y) * whole.width + left);
}

/** The thresholds rise, and cut the property's values into ranges. */
export type Axis = [property: number, thresholds: number[]];

/** A cell is one range of each axis. The last axis counts fastest. */
export interface Model {
  predictor: number;
  axes: Axis[];
  multiplier?: number;
  /** This takes over from the second row on. */
  rest?: Model;
}

/** Gives thresholds that part values of either sign at these sizes. */
export function eitherSign(sizes: number[]): number[] {
  return [...sizes.map((size) => -size - 1).reverse(), ...sizes];
}

export function cellsOf({ axes }: Model): number {
  return axes.reduce((cells, [, thresholds]) => cells * (thresholds.length + 1), 1);
}

function clampedGradient(north: number, west: number, northWest: number): number {
  return Math.max(Math.min(north, west), Math.min(Math.max(north, west), north + west - northWest));
}

/** `parts` has what each value from `least` on adds to the number of a cell. */
interface AxisTable {
  property: number;
  least: number;
  parts: Int32Array;
}

function tablesOf(model: Model): AxisTable[] {
  let stride = cellsOf(model);
  return model.axes.map(([property, thresholds]) => {
    stride /= thresholds.length + 1;
    const least = thresholds[0]!;
    const parts = new Int32Array(thresholds.at(-1)! + 2 - least);
    thresholds.forEach((threshold, range) => parts.fill((range + 1) * stride, threshold + 1 - least));
    return { property, least, parts };
  });
}

function gradientErrorAt({ samples, width }: Channel, x: number, at: number): number {
  const west = x > 0 ? samples[at - 1]! : 0;
  const north = at >= width ? samples[at - width]! : west;
  return samples[at]! - clampedGradient(north, west, x > 0 && at >= width ? samples[at - width - 1]! : west);
}

/** Writes a token for each sample from row `top` on, with `firstCell` plus its cell as the context. */
export function listCells(
  { width, height, samples }: Channel,
  previous: Channel | undefined,
  model: Model,
  { top, firstCell }: { top: number; firstCell: number },
  tokens: Uint32Array,
): void {
  const { predictor, multiplier = 1 } = model;
  const tables = tablesOf(model);
  const properties = new Int32Array(Property.previousErrorSize + 1);
  const weighted = predictor === Predictor.weighted ? new WeightedPredictor(width) : undefined;
  const before = model.axes.some(([property]) => property >= Property.previousSize) ? previous : undefined;
  for (let y = top, at = top * width; y < (model.rest ? 1 : height); y++, weighted?.nextRow()) {
    for (let x = 0; x < width; x++, at++) {
      const west = x > 0 ? samples[at - 1]! : y > 0 ? samples[at - width]! : 0;
      const north = y > 0 ? samples[at - width]! : west;
      const northWest = x > 0 && y > 0 ? samples[at - width - 1]! : west;
      const northEast = y > 0 && x < width - 1 ? samples[at - width + 1]! : north;
      let guess = predictor === Predictor.west ? west : 0;
      if (weighted) {
        guess = weighted.predict(x, north, west, northEast);
        properties[Property.weightedError] = weighted.largestError;
        weighted.learn(x, samples[at]!);
      } else if (predictor === Predictor.gradient) guess = clampedGradient(north, west, northWest);
      properties[Property.northSize] = Math.abs(north);
      properties[Property.westSize] = Math.abs(west);
      properties[Property.north] = north;
      properties[Property.west] = west;
      properties[Property.westLessNorthWest] = west - northWest;
      properties[Property.northWestLessNorth] = northWest - north;
      properties[Property.northLessNorthEast] = north - northEast;
      if (before) {
        properties[Property.previousSize] = Math.abs(before.samples[at]!);
        properties[Property.previousErrorSize] = Math.abs(gradientErrorAt(before, x, at));
      }
      let cell = firstCell;
      for (let axis = 0; axis < tables.length; axis++) {
        const { property, least, parts } = tables[axis]!;
        cell += parts[Math.max(0, Math.min(parts.length - 1, properties[property]! - least))]!;
      }
      const left = samples[at]! - guess;
      tokens[at] = (cell << VALUE_BITS) | packSigned(multiplier === 1 ? left : (left / multiplier) | 0);
    }
  }
}
