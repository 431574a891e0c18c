// Scores any number of candidates against one reference, which is prepared once.
import type { Workspace } from '../kernels/workspace.js';
import { collect } from '../raster/arrange.js';
import { flatten, withFormat } from '../raster/convert.js';
import { frameOf, hasAlpha, type Raster } from '../raster/raster.js';
import { meanOffset } from './levels.js';
import type { Measurement, Metric, Pyramid } from './metric.js';
import type { MetricName } from './names.js';
import { ssimulacra2 } from './ssimulacra2.js';
import { zensim } from './zensim.js';

const METRICS: Record<MetricName, Metric> = { ssimulacra2, zensim };

export interface Score extends Measurement {
  /** This is the mean of reference minus candidate in X, Y and B. It is given only on request. */
  meanOffset?: number[];
  /** Only butteraugli has this. */
  norm3?: number;
}

function release(pyramid: Pyramid): void {
  for (const level of pyramid) level[Symbol.dispose]();
}

/** Gives the picture as RGB, on a grey if it has alpha. Without a grey, alpha stays. */
export function onGround(work: Workspace, picture: Raster, ground: number | undefined): Raster & Disposable {
  if (picture.channels === 3) return { ...picture, [Symbol.dispose]() {} };
  const frame = ground === undefined ? frameOf(picture) : flatten(work, frameOf(picture), [ground, ground, ground, 1]);
  const channels = hasAlpha(picture) && ground === undefined ? 4 : 3;
  return collect(work, withFormat(work, frame, { channels, sample: 'u16' }));
}

export class Scorer implements Disposable {
  private readonly metric: Metric;
  private readonly grounds: (number | undefined)[];
  private readonly references: Pyramid[];

  /** Pictures are sRGB, in 8 or 16 bits. `anyAlpha` says whether the reference or a candidate may have alpha. */
  constructor(
    private readonly work: Workspace,
    name: MetricName,
    reference: Raster,
    anyAlpha: boolean = hasAlpha(reference),
  ) {
    this.metric = METRICS[name];
    this.grounds = anyAlpha && this.metric.grounds.length > 0 ? this.metric.grounds : [undefined];
    this.references = this.grounds.map((ground) => this.prepare(reference, ground));
  }

  [Symbol.dispose](): void {
    this.references.forEach(release);
  }

  score(candidate: Raster, withOffset = false): Score {
    const scores = this.references.map((reference, index): Score => {
      const pyramid = this.prepare(candidate, this.grounds[index]);
      const measurement = this.metric.measure(this.work, reference, pyramid);
      const offset = withOffset ? meanOffset(this.work, reference[0]!, pyramid[0]!, candidate) : undefined;
      release(pyramid);
      return { ...measurement, meanOffset: offset };
    });
    return scores.reduce((worst, score) => (score.score < worst.score ? score : worst));
  }

  private prepare(picture: Raster, ground: number | undefined): Pyramid {
    using grounded = onGround(this.work, picture, ground);
    return this.metric.prepare(this.work, grounded);
  }
}
