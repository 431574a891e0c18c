import { collect } from '../../raster/arrange.js';
import type { Sigma } from '../../raster/blur.js';
import type { Frame, Planes, Raster } from '../../raster/raster.js';
import type { StepContext } from './step.js';

/** Runs a filter on each plane, with its sigma scaled to that plane's resolution. */
export function filterPlanes(
  planes: Planes,
  sigma: number,
  { job }: StepContext,
  filter: (plane: Raster, sigma: Sigma) => Frame,
): Planes {
  const [luma] = planes;
  return planes.map((plane): Raster => {
    const own = {
      across: sigma / Math.round(luma.width / plane.width),
      down: sigma / Math.round(luma.height / plane.height),
    };
    return job.keep(collect(job.work, filter(plane, own)));
  }) as Planes;
}
