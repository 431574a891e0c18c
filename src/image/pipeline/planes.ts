// From one JPEG to another without a trip through RGB, where no step needs one.
import type { Decoded } from '../codec/codec.js';
import { invert, orientRect, orientSize, sameSize, UPRIGHT, wholeOf } from '../geometry.js';
import { jpegModeOf, samplingOf } from '../formats/jpeg/mode.js';
import type { Plan } from '../plan/plan.js';
import { copyOriented } from '../raster/arrange.js';
import { allocateRaster, shapeOf, type Planes, type Raster } from '../raster/raster.js';
import type { RunningJob } from './job.js';

export function planesFor({ planes }: Decoded, plan: Plan, job: RunningJob): (() => Planes) | undefined {
  if (!planes || plan.format !== 'jpeg' || plan.searches || !sameSize(plan.placed, plan.canvas)) return undefined;
  const mode = jpegModeOf(plan.options, plan.channels, plan.quality!);
  if (mode.color !== 'ycbcr' || mode.sharpChroma || mode.choosesSubsampling) return undefined;

  const { across, down } = samplingOf(mode);
  const size = { width: Math.ceil(plan.canvas.width / across), height: Math.ceil(plan.canvas.height / down) };
  const back = invert(plan.orientation);
  // At an odd side, the last chroma sample passes the output's right or bottom edge, which may be any edge as stored.
  const covers = orientRect(wholeOf({ width: size.width * across, height: size.height * down }), plan.canvas, back);
  const turn = (plane: Raster): Raster => {
    if (plan.orientation === UPRIGHT) return plane;
    const turned = job.keep(allocateRaster(job.work, shapeOf(plane, orientSize(plane, plan.orientation))));
    copyOriented(job.work, plane, turned, plan.orientation);
    return turned;
  };
  return () => {
    job.stopwatch.switchTo('decode');
    const turned = planes({ size: orientSize(size, back), covers }).map(turn) as Planes;
    job.stopwatch.switchTo('encode');
    return turned;
  };
}
