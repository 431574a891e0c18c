// Tells what a picture of at most 256 colours would take without loss, by a sample of its rows of 8-bit RGB or RGBA.
import { totalLength } from '../bytes/span.js';
import type { Workspace } from '../kernels/workspace.js';
import { ColorTable } from '../raster/color-table.js';
import { rowAddress, type Raster } from '../raster/raster.js';
import { deflate } from './deflate/deflater.js';

/** A band is high enough to show that rows repeat, as they do in tiles, ordered dithering and enlarged pixels. */
const BAND = { rows: 16, spacing: 192, leastCount: 2, fewerRows: 3 };
/** With more colours than this it is most likely a grey photograph, which should pay next to nothing for the estimate. */
const MANY_COLORS = 64;

function sampledRows({ height }: Raster): number[] {
  const bands = Math.max(BAND.leastCount, Math.round(height / BAND.spacing));
  if (bands * BAND.rows >= height) return Array.from({ length: height }, (_, y) => y);
  return Array.from({ length: bands * BAND.rows }, (_, at) => {
    const band = Math.floor(at / BAND.rows);
    return Math.floor(((band + 0.5) * (height - BAND.rows)) / bands) + (at % BAND.rows);
  });
}

/**
 * Estimates the bytes of the picture's deflated palette indices. It gives undefined if there are too many colours, which
 * in a colour photograph takes a few hundred pixels to find.
 */
export function estimateIndexedBytes(work: Workspace, picture: Raster): number | undefined {
  const sample = sampledRows(picture).map((y) => rowAddress(picture, y));
  using table = new ColorTable(work, picture);
  if (!sample.every((row) => table.add(row))) return undefined;
  const entries = table.entries();
  const mayBePhotograph = entries.length > MANY_COLORS && sample.length < picture.height;
  const rows = mayBePhotograph ? sample.filter((_, at) => at % BAND.rows < BAND.fewerRows) : sample;
  entries.forEach((entry, index) => table.setIndex(entry, index));
  const bitDepth = ColorTable.depthFor(entries.length);
  const stride = Math.ceil((picture.width * bitDepth) / 8);
  using indices = work.allocate(stride * rows.length);
  rows.forEach((row, y) => table.writeIndices(row, bitDepth, indices.address + y * stride));
  const data = { address: indices.address, length: indices.bytes.length, period: 1, stride };
  return (totalLength(deflate(work, data, { depth: 2 })) * picture.height) / rows.length;
}
