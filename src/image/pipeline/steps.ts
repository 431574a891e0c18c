// What is done to every frame between decoder and encoder.
import type { Decoded, Job } from '../codec/codec.js';
import { hdrKindOf } from '../color/cicp.js';
import { REFERENCE_WHITE } from '../color/tone-map.js';
import { srgbLight } from '../color/transform.js';
import {
  compose,
  invert,
  orientRect,
  orientSize,
  translate,
  UPRIGHT,
  wholeOf,
  type Rect,
  type Size,
} from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';
import type { Plan } from '../plan/plan.js';
import { orient, pad } from '../raster/arrange.js';
import { flatten, withChannels, withFormat, type Color } from '../raster/convert.js';
import { hasAlpha, type Frame, type PixelFormat } from '../raster/raster.js';
import { resize } from '../raster/resize.js';
import type { ColorStep } from './color.js';

export type Step = (frame: Frame) => Frame;

export function outputFormatOf(plan: Plan): PixelFormat {
  return { channels: plan.channels, sample: plan.bitDepth > 8 ? 'u16' : 'u8' };
}

/** Where the plan's source lies in a frame that its decoder may have cropped, shrunk and turned. */
export function windowIn(
  frame: Size,
  source: Rect,
  stored: Size,
  { covers = wholeOf(stored), orientation = UPRIGHT }: Omit<Decoded, 'frames'>,
): Rect {
  const { left, top, width, height } = orientRect(translate(source, -covers.left, -covers.top), covers, orientation);
  const covered = orientSize(covers, orientation);
  const [across, down] = [frame.width / covered.width, frame.height / covered.height];
  return { left: left * across, top: top * down, width: width * across, height: height * down };
}

/** An animation is composited on a canvas with alpha, even where none of it ever shows. */
export function dropUnusedAlpha(work: Workspace, frame: Frame, stored: { hasAlpha: boolean }): Frame {
  return hasAlpha(frame) && !stored.hasAlpha ? withChannels(work, frame, frame.channels - 1) : frame;
}

/** In HDR, full scale is blinding: a background's white is the reference white. */
function backgroundOf({ options }: Plan, { tag }: ColorStep): Color {
  const kind = hdrKindOf(tag.cicp);
  const [red, green, blue, alpha] = options.background;
  const white = kind ? REFERENCE_WHITE[kind] : 1;
  return [red * white, green * white, blue * white, alpha];
}

export function planSteps(
  stored: Size & { hasAlpha: boolean },
  decoded: Decoded,
  color: ColorStep,
  plan: Plan,
  { work }: Job,
): Step[] {
  const format = outputFormatOf(plan);
  const turned = decoded.orientation ?? UPRIGHT;
  const background = backgroundOf(plan, color);
  const light = plan.options.linear ? srgbLight(work) : undefined;

  const cropAndResize: Step = (frame) =>
    resize(work, frame, windowIn(frame, plan.source, stored, decoded), orientSize(plan.resized, turned), light);
  return [
    (frame) => dropUnusedAlpha(work, frame, stored),
    // Colour is converted on the smaller picture, unless the resizer needs to know the curve.
    ...(light ? [color.convert, cropAndResize] : [cropAndResize, color.convert]),
    (frame) => (hasAlpha(format) ? frame : flatten(work, frame, background)),
    (frame) => withFormat(work, frame, format),
    (frame) => orient(work, frame, compose(invert(turned), plan.orientation)),
    (frame) => pad(work, frame, plan.canvas, plan.placed, background),
  ];
}
