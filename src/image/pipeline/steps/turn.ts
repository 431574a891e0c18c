import { compose, invert, orientRect, orientSize, UPRIGHT, type Orientation } from '../../geometry.js';
import { copyOriented, orient } from '../../raster/arrange.js';
import { allocateRaster, shapeOf, type Planes, type Raster } from '../../raster/raster.js';
import type { RunningJob } from '../job.js';
import type { Step, StepContext } from './step.js';

/** What is left to do after any turn that the decoder made. */
export function remainingOrientation({ plan, decoded }: StepContext): Orientation {
  return compose(invert(decoded.orientation ?? UPRIGHT), plan.orientation);
}

export function turnPlanes(planes: Planes, orientation: Orientation, job: RunningJob): Planes {
  if (orientation === UPRIGHT) return planes;
  return planes.map((plane): Raster => {
    const turned = job.keep(allocateRaster(job.work, shapeOf(plane, orientSize(plane, orientation))));
    copyOriented(job.work, plane, turned, orientation);
    return turned;
  }) as Planes;
}

/** Applies the file's own orientation, `rotate`, `flip` and `flop`, all in one move. */
export const turn: Step = {
  appliesTo: (context) => remainingOrientation(context) !== UPRIGHT,
  run: (frame, context) => orient(context.job.work, frame, remainingOrientation(context)),
  runOnUpdate({ changed, read }, input, context) {
    const orientation = remainingOrientation(context);
    const turned = orientSize(input, orientation);
    return {
      changed: orientRect(changed, input, orientation),
      read: (rect) => orient(context.job.work, read(orientRect(rect, turned, invert(orientation))), orientation),
    };
  },
  runOnPlanes: (planes, context) => turnPlanes(planes, remainingOrientation(context), context.job),
};
