import { sameSize, wholeOf, type Rect, type Size } from '../../geometry.js';
import type { Workspace } from '../../kernels/workspace.js';
import { bestWindow } from '../../metric/saliency.js';
import { collect, crop } from '../../raster/arrange.js';
import { withFormat } from '../../raster/convert.js';
import { bytesOf, frameOf, makeFrame, shapeOf, type Raster } from '../../raster/raster.js';
import { resize } from '../../raster/resize.js';
import { cropUpdate } from '../../raster/updates.js';
import type { Step } from './step.js';

/** The subject is looked for in a copy of at most this many pixels across the window, and four times as many along it. */
const SEARCH_SIDE = 96;

function findSubject(work: Workspace, picture: Raster, window: Size): number {
  const axis = picture.width > window.width ? 'width' : 'height';
  const scale = Math.min(1, SEARCH_SIDE / picture[axis === 'width' ? 'height' : 'width']);
  const side = (length: number): number => Math.max(1, Math.min(4 * SEARCH_SIDE, Math.round(length * scale)));
  const size = { width: side(picture.width), height: side(picture.height) };
  const small = resize(work, frameOf(picture), wholeOf(picture), size);
  using copy = collect(work, withFormat(work, small, { channels: 4, sample: 'u8' }));
  return bestWindow({ rgba: bytesOf(work, copy), ...size }, axis, window[axis] / picture[axis]);
}

function windowAt(position: number, picture: Size, { width, height }: Size): Rect {
  const left = Math.round(position * (picture.width - width));
  return { left, top: Math.round(position * (picture.height - height)), width, height };
}

/** For `position=smart`, cuts the output from a picture that is larger along one axis. The first frame decides for all. */
export const cropToSubject: Step = {
  appliesTo: ({ plan }) => !sameSize(plan.turned, plan.placed),
  run: (frame, { plan, job: { work }, job }) =>
    makeFrame(shapeOf(frame, { width: plan.placed.width, height: plan.placed.height }), function* () {
      using picture = collect(work, frame);
      const position = (job.subjectPosition ??= findSubject(work, picture, plan.placed));
      yield* crop(frameOf(picture), windowAt(position, picture, plan.placed)).strips;
    }),
  runOnUpdate: (update, input, { plan, job }) => cropUpdate(update, windowAt(job.subjectPosition!, input, plan.placed)),
  runOnPlanes: null,
};
