// What a step is. `list.ts` has them in order.
import type { Decoded } from '../../codec/codec.js';
import type { ImageInfo } from '../../header/image-info.js';
import type { Plan } from '../../plan/plan.js';
import type { Frame, Planes, Raster, Shape, Update } from '../../raster/raster.js';
import type { ColorConversion } from '../color.js';
import type { RunningJob } from '../job.js';

export interface StepContext {
  info: ImageInfo;
  plan: Plan;
  /** What the decoder has done to the frames already. */
  decoded: Pick<Decoded, 'covers' | 'orientation'>;
  color: ColorConversion;
  /** This is the plan's watermark as 8-bit RGBA, at the size that it has on the output. */
  watermark?: Raster;
  job: RunningJob;
}

export interface Step {
  appliesTo(context: StepContext): boolean;
  /** Gives a frame that does the step's work as its strips are read. */
  run(frame: Frame, context: StepContext): Frame;
  /**
   * Does the same work on only a part of an animation's frame, which has the shape `input`. It is `pixelwise` if each
   * pixel is made from that pixel alone, wherever it lies, so that `run` serves for any part.
   */
  runOnUpdate: 'pixelwise' | ((update: Update, input: Shape, context: StepContext) => Update);
  /**
   * Does the same work on YCbCr planes, or is null if the step needs RGB. Planes are used only if every step that
   * applies can take them.
   */
  runOnPlanes: ((planes: Planes, context: StepContext) => Planes) | null;
  /** Whether the decode that several renditions share runs it too, to make what it holds smaller. */
  isShared?: boolean;
}
