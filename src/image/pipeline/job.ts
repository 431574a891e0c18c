import type { Job } from '../codec/codec.js';
import type { Engines } from '../codec/engines.js';
import type { Helpers } from '../codec/helpers.js';
import type { Workspace } from '../kernels/workspace.js';
import type { Limits } from '../plan/limits.js';
import type { Options } from '../plan/options.js';
import { strictRefusal } from '../plan/preflight.js';
import type { DetailTally } from '../raster/detail.js';
import { WARNINGS, type WarningCode } from '../warnings.js';
import { Stopwatch } from './stopwatch.js';

/** A worker gives these to each job. */
export interface Host {
  work: Workspace;
  engines: Engines;
  limits: Limits;
  helpers: Helpers;
  /** When the job will be stopped, as `Date.now()` counts. */
  deadline: number;
  /** This counts the files that the picture in hand lies within. */
  nesting?: number;
}

export interface RunningJob extends Omit<Job, 'limits'>, Host, Disposable {
  warnings: Set<WarningCode>;
  stopwatch: Stopwatch;
  /** This counts the trial encodes that searches made. */
  encodes: number;
  /** This is where `position=smart` has put its window, from 0 to 1. All frames use the same. */
  subjectPosition?: number;
  /** Merging colours and picking pixels say here what they have cost the picture. */
  detail: DetailTally;
}

export function startJob(host: Host, integrity: Options['integrity']): RunningJob {
  const warnings = new Set<WarningCode>();
  const kept: Disposable[] = [];
  return {
    ...host,
    warnings,
    stopwatch: new Stopwatch('decode'),
    encodes: 0,
    detail: { found: 0, lost: 0 },
    recover: integrity === 'recover',
    warn(code) {
      if (integrity === 'strict' && WARNINGS[code].damage) throw strictRefusal(code);
      warnings.add(code);
    },
    keep(resource) {
      kept.push(resource);
      return resource;
    },
    [Symbol.dispose]() {
      for (const resource of kept.reverse()) resource[Symbol.dispose]();
    },
  };
}
