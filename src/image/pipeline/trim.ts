import type { Rect } from '../geometry.js';
import type { Plan } from '../plan/plan.js';
import { contentBounds } from '../raster/content-bounds.js';
import { startJob, type Host } from './job.js';
import { render } from './render.js';
import type { Upload } from './upload.js';

export interface Trimmed {
  /** A picture that is all border has none. */
  bounds?: Rect;
}

/** `plan` gives the upright picture at full size. */
export async function findTrim(upload: Upload, plan: Plan, host: Host): Promise<Trimmed> {
  using job = startJob(host, plan.options.integrity);
  const image = await render(upload, plan, job);
  return { bounds: contentBounds(job.work, image, image.frames, plan.options.trimThreshold) };
}
