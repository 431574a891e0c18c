import { butteraugli } from '../metric/butteraugli/score.js';
import type { ComparisonMetric, MetricName } from '../metric/names.js';
import { Scorer, type Score } from '../metric/scorer.js';
import type { WarningCode } from '../warnings.js';
import { startJob, type Host, type RunningJob } from './job.js';
import { viewFrames } from './picture.js';
import type { Upload } from './upload.js';

export interface Compared extends Score {
  warnings: WarningCode[];
  stageMs: Record<string, number>;
}

type Pair = [reference: Upload, candidate: Upload];

/** The reference's pixels are freed before the candidate is decoded. */
async function scoreWith(metric: MetricName, [reference, candidate]: Pair, job: RunningJob): Promise<Score> {
  let scorer!: Scorer;
  let score!: Score;
  for await (const picture of viewFrames(reference, job, 0))
    scorer = new Scorer(job.work, metric, picture, reference.info.hasAlpha || candidate.info.hasAlpha);
  for await (const picture of viewFrames(candidate, job, 0)) score = scorer.score(picture, true);
  return score;
}

async function distanceBetween([reference, candidate]: Pair, job: RunningJob): Promise<Score> {
  let score!: Score;
  for await (const first of viewFrames(reference, job, 0))
    for await (const second of viewFrames(candidate, job, 0)) score = butteraugli(job.work, first, second);
  return score;
}

/** Scores the first frame of one upload against that of another, of the same size. */
export async function compare(pair: Pair, metric: ComparisonMetric, host: Host): Promise<Compared> {
  using job = startJob(host, 'default');
  job.stopwatch.switchTo('score');
  const score = await (metric === 'butteraugli' ? distanceBetween(pair, job) : scoreWith(metric, pair, job));
  return { ...score, warnings: [...job.warnings], stageMs: job.stopwatch.stop() };
}
