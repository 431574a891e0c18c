// Holds a shared decode as upright YCbCr planes, for renditions that never need RGB.
import type { ChromaLayout, Decoded, Decoder } from '../codec/codec.js';
import {
  orientRect,
  orientSize,
  sameSize,
  translate,
  wholeOf,
  type Orientation,
  type Rect,
  type Size,
} from '../geometry.js';
import { CASCADE_SCALE, type SharedDecode } from '../plan/shared-decode.js';
import { collect } from '../raster/arrange.js';
import { rgbOf } from '../raster/planes.js';
import { frameOf, makeFrame, type Planes } from '../raster/raster.js';
import { resize } from '../raster/resize.js';
import type { RunningJob } from './job.js';
import { chromaLayoutOf, HALVED } from './planes.js';
import { turnPlanes } from './steps/turn.js';

function scaled({ left, top, width, height }: Rect, across: number, down: number): Rect {
  return { left: left * across, top: top * down, width: width * across, height: height * down };
}

/** `source` has halved chroma, and `window` is in its luma samples. A plane that would not change is not copied. */
function resamplePlanes(source: Planes, window: Rect, size: Size, chroma: ChromaLayout, job: RunningJob): Planes {
  const covered = scaled(chroma.covers, window.width / size.width, window.height / size.height);
  const chromaWindow = scaled(translate(covered, window.left, window.top), 1 / 2, 1 / 2);
  return source.map((plane, index) => {
    const part = index === 0 ? window : chromaWindow;
    const wanted = index === 0 ? size : chroma.size;
    const isUnchanged = sameSize(plane, wanted) && sameSize(part, wanted) && part.left === 0 && part.top === 0;
    return isUnchanged ? plane : job.keep(collect(job.work, resize(job.work, frameOf(plane), part, wanted)));
  }) as Planes;
}

/** Gives a decoder that replays the planes. It is quickest when they are read from large to small. */
export function sharePlanes(
  decodePlanes: NonNullable<Decoded['planes']>,
  shared: SharedDecode,
  orientation: Orientation,
  job: RunningJob,
): Decoder {
  const stored = decodePlanes(chromaLayoutOf(orientSize(shared.size, orientation), HALVED, orientation));
  const copies = [turnPlanes(stored, orientation, job)];
  const whole = orientSize(shared.crop, orientation);

  return async (_source, request) => {
    const size = orientSize(request.size!, orientation);
    const crop = orientRect(translate(request.crop, -shared.crop.left, -shared.crop.top), shared.crop, orientation);
    const isEnough = ([luma]: Planes): boolean =>
      (luma.width * crop.width) / whole.width >= CASCADE_SCALE * size.width &&
      (luma.height * crop.height) / whole.height >= CASCADE_SCALE * size.height;
    const planes = (chroma: ChromaLayout): Planes => {
      const source = copies.findLast(isEnough) ?? copies[0]!;
      const window = scaled(crop, source[0].width / whole.width, source[0].height / whole.height);
      const result = resamplePlanes(source, window, size, chroma, job);
      const isHalved =
        chroma.covers.left === 0 && chroma.covers.top === 0 && sameSize(chroma.size, chromaLayoutOf(size, HALVED).size);
      if (isHalved && sameSize(crop, whole) && isEnough(copies.at(-1)!)) copies.push(result);
      return result;
    };
    const frame = makeFrame({ ...size, channels: 3, sample: 'u8' }, function* () {
      yield* rgbOf(job.work, planes({ size, covers: wholeOf(size) })).strips;
    });
    return { frames: [frame], planes, covers: request.crop, orientation };
  };
}
