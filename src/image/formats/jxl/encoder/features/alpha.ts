// Alpha is stored without loss. The colour that it hides is not stored at all.
import { intersect, wholeOf, type Rect } from '../../../../geometry.js';
import type { Address } from '../../../../kernels/kernels.js';
import type { Workspace } from '../../../../kernels/workspace.js';
import { rowAddress, SAMPLE_BYTES, samplesAt, type Raster } from '../../../../raster/raster.js';
import { areasOf, BLOCK_SIDE, widened } from '../../grid.js';
import { channelOf, eitherSign, type Channel, type Model } from '../modular/model.js';
import { Predictor, Property } from '../modular/tree.js';
import { PLANE_OFFSETS, planeOf, ROW_FLOATS, type Planes } from '../planes.js';

/** The colour of a hidden pixel is smoothed toward that of its neighbours this many times. */
const SMOOTHINGS = 3;

/** Where the pixels end, the last ones repeat. */
function readAlpha(work: Workspace, pixels: Raster, rect: Rect): Channel {
  const alpha = channelOf(rect);
  const { channels } = pixels;
  for (let y = 0, at = 0; y < rect.height; y++) {
    const nearest = Math.max(0, Math.min(pixels.height - 1, rect.top + y));
    const row = samplesAt(work, pixels.sample, rowAddress(pixels, nearest), pixels.width * channels);
    for (let x = rect.left; x < rect.left + rect.width; x++)
      alpha.samples[at++] = row[Math.max(0, Math.min(pixels.width - 1, x)) * channels + channels - 1]!;
  }
  return alpha;
}

export function alphaOf(
  work: Workspace,
  pixels: Raster,
  rect: Rect,
  bitDepth: number,
): { channel: Channel; model: Model } {
  const channel = readAlpha(work, pixels, intersect(rect, wholeOf(pixels)));
  if (8 * SAMPLE_BYTES[pixels.sample] > bitDepth) channel.samples = channel.samples.map((value) => value >> 8);
  const level = 2 ** (bitDepth - 8);
  const steps = eitherSign([0, 3 * level, 24 * level]);
  const axes: Model['axes'] = [
    [Property.westLessNorthWest, steps],
    [Property.northWestLessNorth, steps],
    [Property.northLessNorthEast, eitherSign([0, 8 * level])],
    [Property.west, [0, 2 ** bitDepth - 2]],
  ];
  const isFlat = channel.samples.every((value) => value === channel.samples[0]);
  return { channel, model: { predictor: Predictor.gradient, axes: isFlat ? [] : axes } };
}

/** `hidden` lists pixels of the block at `corner`, as 8 y + x. They get the mean of the others, and are then smoothed. */
function fillBlock(floats: Float32Array, corner: number, hidden: number[]): void {
  const placeOf = (pixel: number): number => corner + (pixel >> 3) * ROW_FLOATS + (pixel & 7);
  for (const pixel of hidden) floats[placeOf(pixel)] = 0;
  let sum = 0;
  for (let pixel = 0; pixel < BLOCK_SIDE ** 2; pixel++) sum += floats[placeOf(pixel)]!;
  for (const pixel of hidden) floats[placeOf(pixel)] = sum / (BLOCK_SIDE ** 2 - hidden.length);
  for (let round = 0; round < SMOOTHINGS; round++) {
    for (const pixel of hidden) {
      const at = placeOf(pixel);
      const across = floats[(pixel & 7) > 0 ? at - 1 : at]! + floats[(pixel & 7) < 7 ? at + 1 : at]!;
      const down = floats[pixel > 7 ? at - ROW_FLOATS : at]! + floats[pixel < 56 ? at + ROW_FLOATS : at]!;
      floats[at] = (across + down) / 4;
    }
  }
}

/** Gives wholly transparent pixels a colour that takes few bits. A block of nothing else copies a neighbour. */
export function fillInvisible(planes: Planes, picture: Address, pixels: Raster, rect: Rect, margin: number): void {
  const { floats } = planes;
  const alpha = readAlpha(planes.work, pixels, widened({ ...rect, ...planes.size }, margin));
  if (!alpha.samples.includes(0)) return;
  const blocks = areasOf(alpha, BLOCK_SIDE).map(({ left, top }) => {
    const hidden: number[] = [];
    for (let pixel = 0; pixel < BLOCK_SIDE ** 2; pixel++)
      if (alpha.samples[(top + (pixel >> 3)) * alpha.width + left + (pixel & 7)] === 0) hidden.push(pixel);
    return { offset: (top - margin) * ROW_FLOATS + left - margin, hidden, isSeen: hidden.length < BLOCK_SIDE ** 2 };
  });
  const columns = alpha.width / BLOCK_SIDE;
  PLANE_OFFSETS.forEach((black, channel) => {
    const plane = planeOf(picture, channel) / 4;
    for (const { offset, hidden, isSeen } of blocks)
      if (isSeen && hidden.length > 0) fillBlock(floats, plane + offset, hidden);
    blocks.forEach(({ offset, isSeen }, index) => {
      if (isSeen) return;
      const column = index % columns;
      const corner = plane + offset;
      const middle = corner + (BLOCK_SIDE / 2) * (ROW_FLOATS + 1);
      // A filter reaches into this block, so a block that shows comes before one that was only filled.
      const sides: [isThere: boolean, block: number, pixel: number][] = [
        [column > 0, index - 1, middle - 5],
        [index >= columns, index - columns, middle - 5 * ROW_FLOATS],
        [column < columns - 1, index + 1, middle + 4],
        [index + columns < blocks.length, index + columns, middle + 4 * ROW_FLOATS],
      ];
      const side =
        sides.find(([isThere, block]) => isThere && blocks[block]!.isSeen) ??
        sides.slice(0, 2).find(([isThere]) => isThere);
      const value = side ? floats[side[2]]! : black;
      for (let row = corner; row < corner + BLOCK_SIDE * ROW_FLOATS; row += ROW_FLOATS)
        floats.fill(value, row, row + BLOCK_SIDE);
    });
  });
}
