import type { Decoder } from '../codec/codec.js';
import type { Plan } from '../plan/plan.js';
import type { WarningCode } from '../warnings.js';
import { encode, type Encoded } from './encode.js';
import { startJob, type Host, type RunningJob } from './job.js';
import { render } from './render.js';
import type { Upload } from './upload.js';

export interface Transcoded extends Encoded {
  frames: number;
  encodes?: number;
  subjectPosition?: number;
  warnings: WarningCode[];
  stageMs: Record<string, number>;
}

export function summarise(encoded: Encoded, frames: number, job: RunningJob): Transcoded {
  return {
    ...encoded,
    frames,
    encodes: job.encodes || undefined,
    subjectPosition: job.subjectPosition,
    warnings: [...job.warnings],
    stageMs: job.stopwatch.stop(),
  };
}

export async function transcode(upload: Upload, plan: Plan, host: Host, decode?: Decoder): Promise<Transcoded> {
  using job = startJob(host, plan.options.integrity);
  const image = await render(upload, plan, job, decode);
  const encoded = await encode(image, upload.info, plan, job);
  return summarise(encoded, image.frameCount, job);
}
