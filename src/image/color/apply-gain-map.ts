// From HDR to a standard display as the picture's maker chose it: by a gain map, in place of our own tone mapping.
import type { Workspace } from '../kernels/workspace.js';
import { rowAddresses, type Frame } from '../raster/raster.js';
import type { RowTransform } from './transform.js';

/** Gives what a map's level does to a channel's light, which counts standard white as 1: a factor, then a term. */
export type LevelEffect = (channel: number, level: number) => [factor: number, term: number];

/** Takes the rows of a picture in order, with `white` as the light of standard white. `map` has 8 bits and the same size. */
export function gainMapStep(work: Workspace, map: Frame, effectOf: LevelEffect, white: number): RowTransform {
  const effects = Array.from({ length: 3 * 256 }, (_, entry) => effectOf(entry >> 8, (entry & 255) / 255));
  const table = work.place(Float32Array.from(effects.flatMap(([factor, term]) => [factor / white, term]))).address;
  const rows = rowAddresses(map);
  return (row, pixels, channels) =>
    work.kernels.applyGainMap(row, pixels, channels, rows.next().value as number, map.channels, table);
}
