import type { MetricName } from '../metric/names.js';
import { Scorer, type Score } from '../metric/scorer.js';
import type { WarningCode } from '../warnings.js';
import { startJob, type Host } from './job.js';
import { viewFrames } from './picture.js';
import type { Upload } from './upload.js';

export interface Compared extends Score {
  warnings: WarningCode[];
  stageMs: Record<string, number>;
}

/** Scores the first frame of one upload against that of another, of the same size. */
export async function compare(
  [reference, candidate]: [Upload, Upload],
  metric: MetricName,
  host: Host,
): Promise<Compared> {
  using job = startJob(host, 'default');
  job.stopwatch.switchTo('score');
  let scorer!: Scorer;
  let score!: Score;
  for await (const picture of viewFrames(reference, job, 0))
    scorer = new Scorer(job.work, metric, picture, reference.info.hasAlpha || candidate.info.hasAlpha);
  for await (const picture of viewFrames(candidate, job, 0)) score = scorer.score(picture, true);
  return { ...score, warnings: [...job.warnings], stageMs: job.stopwatch.stop() };
}
