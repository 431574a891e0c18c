// Our own decoder, for the JPEGs that cameras make. It shrinks as it decodes, each plane at its own resolution.
import type { ChromaLayout, Decoded, DecodeRequest, Job } from '../../../codec/codec.js';
import { translate, type Rect, type Size } from '../../../geometry.js';
import { MAX_BYTE_SCALE } from '../../../raster/byte-resampler.js';
import { allocatePlane } from '../../../raster/planes.js';
import {
  allocateRaster,
  makeFrame,
  rowAddress,
  rowsOf,
  type Frame,
  type Planes,
  type Raster,
} from '../../../raster/raster.js';
import type { FrameHeader } from '../parser/segments.js';
import { readPlanes, type JpegFile } from './plane-reader.js';

/** More than a row of MCUs makes, with the lag of one plane's filter behind another's. */
const RING_ROWS = 64;

/** The size that was asked for, if it is no enlargement and within the resampler's range; else the pipeline finishes. */
function chooseSize({ crop, size, shrink }: DecodeRequest): Size {
  const scales = size ? [crop.width / size.width, crop.height / size.height] : [0];
  const isInRange = Math.min(...scales) >= 1 && Math.max(...scales) <= MAX_BYTE_SCALE * shrink;
  return isInRange ? size! : { width: Math.ceil(crop.width / shrink), height: Math.ceil(crop.height / shrink) };
}

/** Components that are not YCbCr come out as they are stored. */
export function interleaved(file: JpegFile, crop: Rect, size: Size, job: Job, isYcbcr: boolean): Frame {
  const { work } = job;
  const shape = { ...size, channels: file.frame.components.length, sample: 'u8' } as const;
  return makeFrame(shape, function* () {
    const rings = file.frame.components.map(() =>
      allocatePlane(job.work, { width: size.width, height: Math.min(size.height, RING_ROWS) }),
    );
    const orders = rings.map((ring) => ({ window: crop, size, rowAt: (y: number) => rowAddress(ring, y % RING_ROWS) }));
    using strip = allocateRaster(work, { ...shape, height: rings[0]!.height });
    let top = 0;
    for (const bottom of readPlanes(file, crop, orders, job)) {
      for (let y = top; y < bottom; y++) {
        const first = orders[0]!.rowAt(y);
        const to = rowAddress(strip, y - top);
        if (shape.channels === 1) work.bytes.copyWithin(to, first, first + size.width);
        else if (isYcbcr && shape.channels === 3)
          work.kernels.planesToRgb(first, orders[1]!.rowAt(y), orders[2]!.rowAt(y), to, size.width);
        else {
          for (const [channel, { rowAt }] of orders.entries())
            work.kernels.copyPixels(rowAt(y), 1, 0, to + channel, shape.channels, 0, size.width, 1, 1);
        }
      }
      if (bottom > top) yield rowsOf(strip, 0, bottom - top);
      top = bottom;
    }
    for (const ring of rings) ring[Symbol.dispose]();
  });
}

function planar(file: JpegFile, crop: Rect, size: Size, chroma: ChromaLayout, job: Job): Planes {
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
  Array.from(readPlanes(file, crop, orders, job));
  return planes as Raster[] as Planes;
}

/** The sampling factors of a lone component mean nothing. */
export function withPlainSampling(frame: FrameHeader): FrameHeader {
  if (frame.components.length > 1) return frame;
  const components = frame.components.map((component) => ({ ...component, horizontal: 1, vertical: 1 }));
  return { ...frame, maxHorizontal: 1, maxVertical: 1, components };
}

export function decodeFused(stated: JpegFile, request: DecodeRequest, job: Job): Decoded {
  const isGray = stated.frame.components.length === 1;
  const file = { ...stated, frame: withPlainSampling(stated.frame) };
  const size = chooseSize(request);
  const { crop } = request;
  const planes =
    !isGray && size === request.size
      ? (chroma: ChromaLayout): Planes => planar(file, crop, size, chroma, job)
      : undefined;
  return { frames: [interleaved(file, crop, size, job, true)], covers: crop, planes };
}
