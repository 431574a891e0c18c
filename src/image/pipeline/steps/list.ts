// Everything that is done to a frame between its decoder and its encoder, in order.
import type { Frame } from '../../raster/raster.js';
import { mapFrame } from '../../raster/updates.js';
import { addWatermark } from './add-watermark.js';
import { blur } from './blur.js';
import { convertColor, convertColorBeforeResize } from './convert-color.js';
import { convertPixelFormat } from './convert-pixel-format.js';
import { cropAndPick, cropAndResize } from './crop-and-resize.js';
import { cropToSubject } from './crop-to-subject.js';
import { dropUnusedAlpha } from './drop-unused-alpha.js';
import { flattenAlpha } from './flatten-alpha.js';
import { mergeColors } from './merge-colors.js';
import { padToCanvas } from './pad-to-canvas.js';
import { sharpen } from './sharpen.js';
import type { Step, StepContext } from './step.js';
import { turn } from './turn.js';

const STEPS: readonly Step[] = [
  dropUnusedAlpha,
  convertColorBeforeResize,
  cropAndResize,
  cropAndPick,
  convertColor,
  flattenAlpha,
  convertPixelFormat,
  turn,
  cropToSubject,
  blur,
  sharpen,
  padToCanvas,
  addWatermark,
  mergeColors,
];

export function stepsFor(context: StepContext): Step[] {
  return STEPS.filter((step) => step.appliesTo(context));
}

function runStep(step: Step, frame: Frame, context: StepContext): Frame {
  if (step.runOnUpdate === 'pixelwise') return mapFrame(frame, (part) => step.run(part, context));
  const result = step.run(frame, context);
  return frame.update ? { ...result, update: step.runOnUpdate(frame.update, frame, context) } : result;
}

export function runSteps(steps: readonly Step[], frame: Frame, context: StepContext): Frame {
  return steps.reduce((result, step) => runStep(step, result, context), frame);
}
