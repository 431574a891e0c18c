import type { Workspace } from '../../../kernels/workspace.js';
import { rowAddress, type Raster } from '../../../raster/raster.js';

/** Every this many rows are looked at. */
const ROW_STEP = 6;
/** Where full chroma begins to give a score in fewer bytes. Photographs seldom get there below a score of 85. */
const LOSS_PER_DISTANCE = 12;

/** The 4-norm of what halving would take from chroma, which a few sharp coloured edges raise more than noise does. */
function chromaLoss({ bytes }: Workspace, picture: Raster): number {
  let sum = 0;
  let count = 0;
  for (let y = 0; y + 1 < picture.height; y += ROW_STEP) {
    for (let at = rowAddress(picture, y), end = at + 3 * (picture.width - 1); at < end; at += 6, count++) {
      for (let other = at + 3, i = 0; i < 2; i++, other = at + picture.stride) {
        const green = bytes[at + 1]! - bytes[other + 1]!;
        sum += ((bytes[at]! - bytes[other]! - green) ** 2 + (bytes[at + 2]! - bytes[other + 2]! - green) ** 2 / 4) ** 2;
      }
    }
  }
  return (sum / Math.max(1, 2 * count)) ** (1 / 4);
}

export function needsFullChroma(work: Workspace, picture: Raster, distance: number): boolean {
  return chromaLoss(work, picture) > LOSS_PER_DISTANCE * distance;
}
