// Converts between RGB and planes of YCbCr.
import { wholeOf, type Size } from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';
import {
  allocateRaster,
  frameFromRows,
  region,
  rowAddress,
  rowAddresses,
  shapeOf,
  type Frame,
  type Planes,
  type Raster,
  type SampleType,
} from './raster.js';

const ROW_PADDING = 16;

/** Kernels write a little past each row. */
export function allocatePlane(
  work: Workspace,
  { width, height }: Size,
  sample: SampleType = 'u8',
): Raster & Disposable {
  const padded = allocateRaster(work, { width: width + ROW_PADDING, height, channels: 1, sample });
  return { ...padded, ...region(padded, wholeOf({ width, height })) };
}

/** Converts 8-bit RGB to planes whose chroma is halved both ways. */
export function halvedPlanesOf(work: Workspace, frame: Frame): { planes: Planes } & Disposable {
  const { width, height } = frame;
  const half = { width: Math.ceil(width / 2), height: Math.ceil(height / 2) };
  const luma = allocatePlane(work, frame);
  const blue = allocatePlane(work, half);
  const red = allocatePlane(work, half);
  // A row waits here for its partner. An odd width is made even by repeating the last pixel.
  using pair = allocateRaster(work, { width: width + 1, height: 2, channels: 3, sample: 'u8' });
  let y = 0;
  for (const row of rowAddresses(frame)) {
    const copy = rowAddress(pair, y % 2);
    work.bytes.copyWithin(copy, row, row + 3 * width);
    work.bytes.copyWithin(copy + 3 * width, row + 3 * width - 3, row + 3 * width);
    if (y % 2 === 1 || y === height - 1) {
      const lumaRows = [rowAddress(luma, y & ~1), rowAddress(luma, y)] as const;
      const chromaRows = [rowAddress(blue, y >> 1), rowAddress(red, y >> 1)] as const;
      work.kernels.rgbToHalvedPlanes(pair.address, copy, 2 * half.width, ...lumaRows, ...chromaRows);
    }
    y++;
  }
  return {
    planes: [luma, blue, red],
    [Symbol.dispose]: () => [luma, blue, red].forEach((plane) => plane[Symbol.dispose]()),
  };
}

/** Converts planes of one size to 8-bit RGB. */
export function rgbOf(work: Workspace, [luma, blue, red]: Planes): Frame {
  return frameFromRows(work, shapeOf(luma, { channels: 3 }), (row, y) =>
    work.kernels.planesToRgb(rowAddress(luma, y), rowAddress(blue, y), rowAddress(red, y), row.byteOffset, luma.width),
  );
}
