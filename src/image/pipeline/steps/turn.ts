import { compose, invert, orientSize, UPRIGHT, type Orientation } from '../../geometry.js';
import { copyOriented, orient } from '../../raster/arrange.js';
import { allocateRaster, shapeOf, type Planes, type Raster } from '../../raster/raster.js';
import type { Step, StepContext } from './step.js';

/** What is left to do after any turn that the decoder made. */
function remainingOrientation({ plan, decoded }: StepContext): Orientation {
  return compose(invert(decoded.orientation ?? UPRIGHT), plan.orientation);
}

function turnPlane(plane: Raster, context: StepContext): Raster {
  const { job } = context;
  const orientation = remainingOrientation(context);
  const turned = job.keep(allocateRaster(job.work, shapeOf(plane, orientSize(plane, orientation))));
  copyOriented(job.work, plane, turned, orientation);
  return turned;
}

/** Applies the file's own orientation, `rotate`, `flip` and `flop`, all in one move. */
export const turn: Step = {
  appliesTo: (context) => remainingOrientation(context) !== UPRIGHT,
  run: (frame, context) => orient(context.job.work, frame, remainingOrientation(context)),
  runOnPlanes: (planes, context) => planes.map((plane) => turnPlane(plane, context)) as Planes,
};
