// Our own decoder, for the JPEGs that cameras make. It shrinks as it decodes, each plane at its own resolution.
import type { ChromaLayout, Decoded, DecodeRequest, Job } from '../../../codec/codec.js';
import { chooseSize, joinedFrame, wholePlanes, type RowJoiner } from '../../../codec/plane-orders.js';
import type { Rect, Size } from '../../../geometry.js';
import { MAX_BYTE_SCALE } from '../../../raster/byte-resampler.js';
import type { Frame, Planes } from '../../../raster/raster.js';
import type { FrameHeader } from '../parser/segments.js';
import { readPlanes, type JpegFile } from './plane-reader.js';

/** Components that are not YCbCr come out as they are stored. */
export function interleaved(file: JpegFile, crop: Rect, size: Size, job: Job, isYcbcr: boolean): Frame {
  const { work } = job;
  const channels = file.frame.components.length;
  const join: RowJoiner = (rows, to) => {
    const first = rows[0]!;
    if (channels === 1) work.bytes.copyWithin(to, first, first + size.width);
    else if (isYcbcr && channels === 3) work.kernels.planesToRgb(first, rows[1]!, rows[2]!, to, size.width);
    else rows.forEach((row, at) => work.kernels.copyPixels(row, 1, 0, to + at, channels, 0, size.width, 1, 1));
  };
  const shape = { ...size, channels, sample: 'u8' } as const;
  return joinedFrame(work, (orders) => readPlanes(file, crop, orders, job), crop, shape, join);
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
  const size = chooseSize(request, MAX_BYTE_SCALE * request.shrink);
  const { crop } = request;
  const planes =
    !isGray && size === request.size
      ? (chroma: ChromaLayout): Planes =>
          wholePlanes((orders) => readPlanes(file, crop, orders, job), crop, size, chroma, job)
      : undefined;
  return { frames: [interleaved(file, crop, size, job, true)], covers: crop, planes };
}
