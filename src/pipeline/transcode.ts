import { ENCODERS } from '../codecs/registry.js';
import type { Plan } from '../plan/plan.js';
import type { WarningCode } from '../warnings.js';
import { startJob, type Host } from './job.js';
import { render, type Upload } from './render.js';

export interface Transcoded {
  bytes: Uint8Array;
  frames: number;
  quality?: number;
  warnings: WarningCode[];
  stageMs: Record<string, number>;
}

export async function transcode(upload: Upload, plan: Plan, host: Host): Promise<Transcoded> {
  using job = startJob(host, plan.options.integrity);
  const image = await render(upload, plan, job);
  job.stopwatch.switchTo('encode');
  const bytes = await ENCODERS[plan.format](image, plan, job);
  return {
    bytes,
    frames: image.frameCount,
    quality: plan.quality,
    warnings: [...job.warnings],
    stageMs: job.stopwatch.stop(),
  };
}
