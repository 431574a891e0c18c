// From HDR to a standard display as the picture's maker chose it: by a gain map, in place of our own tone mapping.
import type { Workspace } from '../kernels/workspace.js';
import { rowAddresses, type Frame } from '../raster/raster.js';
import { inverse, type Matrix } from './matrix.js';
import { matrixStep, type RowTransform } from './transform.js';

export interface MapEffect {
  /** Gives what a map's level does to a channel's light, which counts standard white as 1: a factor, then a term. */
  ofLevel(channel: number, level: number): [factor: number, term: number];
  /** This leads from the picture's primaries to those that the map's channels stand for. */
  toOwnPrimaries?: Matrix;
}

/** Takes the rows of a picture in order, with `white` as the light of standard white. `map` has 8 bits and the same size. */
export function gainMapStep(
  work: Workspace,
  map: Frame,
  { ofLevel, toOwnPrimaries }: MapEffect,
  white: number,
): RowTransform {
  const effects = Array.from({ length: 3 * 256 }, (_, entry) => ofLevel(entry >> 8, (entry & 255) / 255));
  const table = work.place(Float32Array.from(effects.flatMap(([factor, term]) => [factor / white, term]))).address;
  const rows = rowAddresses(map);
  const applyMap: RowTransform = (row, pixels, channels) =>
    work.kernels.applyGainMap(row, pixels, channels, rows.next().value as number, map.channels, table);
  if (!toOwnPrimaries) return applyMap;
  const steps = [matrixStep(work, toOwnPrimaries), applyMap, matrixStep(work, inverse(toOwnPrimaries))];
  return (row, pixels, channels) => steps.forEach((step) => step(row, pixels, channels));
}
