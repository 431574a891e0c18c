// Tells text and drawings from photographs, by a sample of the rows of 8-bit RGB or RGBA.
import type { Workspace } from '../kernels/workspace.js';
import { rowAddress, type Raster } from './raster.js';

/** Every this many rows are looked at. */
const ROW_STEP = 6;
/** In a graphic, at least this share of the pixels repeat a neighbour exactly. Camera noise leaves far fewer. */
const GRAPHIC_FLATNESS = 0.6;
/** From this loss up, coloured lines and letters look smeared. */
const VISIBLE_CHROMA_LOSS = 18;

export interface Looks {
  /** The share of visible pixels that have the colour of the one to their right or of the one below. */
  flatness: number;
  /** The 4-norm of what halving would take from chroma, which a few sharp coloured edges raise more than noise does. */
  chromaLoss: number;
}

export function measureLooks({ bytes }: Workspace, picture: Raster): Looks {
  const { channels, stride } = picture;
  let loss = 0;
  let flat = 0;
  let count = 0;
  for (let y = 0; y + 1 < picture.height; y += ROW_STEP) {
    for (let at = rowAddress(picture, y), end = at + channels * (picture.width - 1); at < end; at += 2 * channels) {
      if (channels === 4 && bytes[at + 3] === 0) continue;
      let isFlat = false;
      for (let other = at + channels, side = 0; side < 2; side++, other = at + stride) {
        const green = bytes[at + 1]! - bytes[other + 1]!;
        const red = bytes[at]! - bytes[other]! - green;
        const blue = bytes[at + 2]! - bytes[other + 2]! - green;
        const squares = red * red + (blue * blue) / 4;
        if (channels < 4 || bytes[other + 3] !== 0) loss += squares * squares;
        isFlat ||= (green | red | blue) === 0;
      }
      flat += Number(isFlat);
      count++;
    }
  }
  return { flatness: flat / Math.max(1, count), chromaLoss: (loss / Math.max(1, 2 * count)) ** (1 / 4) };
}

export function isGraphic({ flatness }: Looks): boolean {
  return flatness >= GRAPHIC_FLATNESS;
}

export function isSmearedByHalving({ chromaLoss }: Looks): boolean {
  return chromaLoss >= VISIBLE_CHROMA_LOSS;
}
