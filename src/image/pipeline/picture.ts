// Pictures as a viewer would see them, for scoring.
import type { OutputImage } from '../codec/codec.js';
import type { ImageInfo } from '../header/image-info.js';
import { viewingPlan } from '../plan/viewing.js';
import { collect } from '../raster/arrange.js';
import { withFormat } from '../raster/convert.js';
import { frameOf, hasAlpha, type Raster } from '../raster/raster.js';
import { planColor } from './color.js';
import type { RunningJob } from './job.js';
import { render } from './render.js';
import type { Upload } from './upload.js';

/** Upright and in sRGB. Each frame lasts until the next is asked for. */
export async function* viewFrames(upload: Upload, job: RunningJob, frame?: number): AsyncGenerator<Raster> {
  for (const shown of (await render(upload, viewingPlan(upload.info, job.limits, frame), job)).frames) {
    using raster = collect(job.work, shown);
    yield raster;
  }
}

/** The frames that an encoder was given, converted to sRGB if they were kept in another space. */
export async function asSrgb(
  image: OutputImage,
  frames: Raster[],
  { color }: ImageInfo,
  job: RunningJob,
): Promise<Raster[]> {
  if (!image.color.icc && !image.color.cicp) return frames;
  const model = image.channels < 3 ? 'gray' : 'rgb';
  const { convert } = await planColor(image.color, { ...color, model }, 'none', job);
  const format = { channels: hasAlpha(image) ? 4 : 3, sample: image.sample };
  return frames.map((frame) => collect(job.work, withFormat(job.work, convert(frameOf(frame)), format)));
}
