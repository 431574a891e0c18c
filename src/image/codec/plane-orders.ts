// For decoders that resample each plane at its own resolution: what to ask of the planes, and where their rows go.
import { dividedUp, translate, type Rect, type Size } from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';
import { LANCZOS, TRIANGLE, type Kernel } from '../raster/filter.js';
import { allocatePlane } from '../raster/planes.js';
import {
  allocateRaster,
  makeFrame,
  rowAddress,
  rowsOf,
  type Frame,
  type Planes,
  type Raster,
  type SampleType,
  type Shape,
} from '../raster/raster.js';
import type { ChromaLayout, DecodeRequest, Job } from './codec.js';

/** A reader's step must make fewer rows than this, with the lag of one plane's filter behind another's. */
const RING_ROWS = 64;

/** What is wanted of a plane: `window` of the picture, in its pixels, at `size`. Rows go where `rowAt` says. */
export interface PlaneOrder {
  window: Rect;
  size: Size;
  rowAt(y: number): number;
}

/** Decodes the planes side by side. After each step, it yields how many rows all of them have. */
export type PlaneReader = (orders: PlaneOrder[]) => Iterable<number>;

/** Makes one row of pixels from the same row of each plane. */
export type RowJoiner = (rows: number[], to: number) => void;

/** The size that was asked for, if it is no enlargement and within `maxScale`; else the pipeline finishes. */
export function chooseSize({ crop, size, shrink }: DecodeRequest, maxScale: number): Size {
  const scales = size ? [crop.width / size.width, crop.height / size.height] : [0];
  const isInRange = Math.min(...scales) >= 1 && Math.max(...scales) <= maxScale;
  return isInRange ? size! : dividedUp(crop, shrink);
}

/** At full size, chroma is enlarged as libjpeg, libavif and browsers do it. */
export function kernelFor({ window, size }: PlaneOrder): Kernel {
  return size.width >= window.width && size.height >= window.height ? TRIANGLE : LANCZOS;
}

/** Gives `crop` as a frame of `shape`, from a plane for each channel. The reader writes samples of `planeSample`. */
export function joinedFrame(
  work: Workspace,
  read: PlaneReader,
  crop: Rect,
  shape: Shape,
  join: RowJoiner,
  planeSample: SampleType = shape.sample,
): Frame {
  const size = { width: shape.width, height: shape.height };
  const height = Math.min(size.height, RING_ROWS);
  return makeFrame(shape, function* () {
    const rings = Array.from({ length: shape.channels }, () => allocatePlane(work, { ...size, height }, planeSample));
    const orders = rings.map((ring) => ({ window: crop, size, rowAt: (y: number) => rowAddress(ring, y % RING_ROWS) }));
    using strip = allocateRaster(work, { ...shape, height });
    let top = 0;
    for (const bottom of read(orders)) {
      for (let y = top; y < bottom; y++) {
        const rows = orders.map(({ rowAt }) => rowAt(y));
        join(rows, rowAddress(strip, y - top));
      }
      if (bottom > top) yield rowsOf(strip, 0, bottom - top);
      top = bottom;
    }
    for (const ring of rings) ring[Symbol.dispose]();
  });
}

/** Gives `crop` as three planes, which last until the job ends. */
export function wholePlanes(read: PlaneReader, crop: Rect, size: Size, chroma: ChromaLayout, job: Job): Planes {
  const across = crop.width / size.width;
  const down = crop.height / size.height;
  const { left, top, width, height } = chroma.covers;
  const chromaWindow = translate(
    { left: left * across, top: top * down, width: width * across, height: height * down },
    crop.left,
    crop.top,
  );
  const planes = [size, chroma.size, chroma.size].map((planeSize) => job.keep(allocatePlane(job.work, planeSize)));
  const orders = planes.map((plane, index) => ({
    window: index === 0 ? crop : chromaWindow,
    size: plane,
    rowAt: (y: number) => rowAddress(plane, y),
  }));
  Array.from(read(orders));
  return planes as Raster[] as Planes;
}
