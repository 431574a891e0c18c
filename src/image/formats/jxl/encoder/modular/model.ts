// How a channel's samples are predicted, and sorted into cells by their surroundings.
import type { Rect, Size } from '../../../../geometry.js';
import type { Address } from '../../../../kernels/kernels.js';
import type { Workspace } from '../../../../kernels/workspace.js';
import { Predictor, Property } from './tree.js';

const AXIS_WORDS = 4;
/** The weighted predictor keeps this much for each sample of two rows. */
const RECORD_BYTES = 32;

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

/** Lays the axes out as `assembly/modular.ts` reads them. */
function packAxes(model: Model): Int32Array {
  const lengths = model.axes.map(([, thresholds]) => thresholds.at(-1)! + 2 - thresholds[0]!);
  let start = AXIS_WORDS * lengths.length;
  const words = new Int32Array(lengths.reduce((sum, length) => sum + length, start));
  let stride = cellsOf(model);
  model.axes.forEach(([property, thresholds], axis) => {
    const least = thresholds[0]!;
    const table = words.subarray(start, start + lengths[axis]!);
    stride /= thresholds.length + 1;
    thresholds.forEach((threshold, range) => table.fill((range + 1) * stride, threshold + 1 - least));
    words.set([property, least, least + table.length - 1, start], AXIS_WORDS * axis);
    start += table.length;
  });
  return words;
}

/** Writes a token for each sample, with its cell as the context. `firstCells` has where each model's cells start. */
export function listCells(
  work: Workspace,
  { width, height, samples }: Channel,
  previous: Channel | undefined,
  first: Model,
  firstCells: Map<Model, number>,
  tokens: Address,
): void {
  using placed = work.place(samples);
  for (let model: Model | undefined = first, top = 0; model; model = model.rest, top++) {
    const { predictor, multiplier = 1 } = model;
    using before = model.axes.some(([property]) => property >= Property.previousSize)
      ? work.place(previous!.samples)
      : undefined;
    using axes = work.place(packAxes(model));
    using records = work.allocate(predictor === Predictor.weighted ? 2 * RECORD_BYTES * (width + 1) : 0);
    const rows = [placed.address, before?.address ?? 0, width, top, model.rest ? top + 1 : height] as const;
    const cells = [axes.address, model.axes.length, firstCells.get(model)!] as const;
    work.kernels.listJxlCells(...rows, predictor, multiplier, ...cells, records.address, tokens);
  }
}
