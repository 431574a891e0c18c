// What crosses to a worker's thread, and back.
import type { MessagePort } from 'node:worker_threads';
import type { Inspection } from '../../image/header/image-info.js';
import type { ComparisonMetric } from '../../image/metric/names.js';
import type { Compared } from '../../image/pipeline/compare.js';
import type { Renditions } from '../../image/pipeline/renditions.js';
import type { Transcoded } from '../../image/pipeline/transcode.js';
import type { Trimmed } from '../../image/pipeline/trim.js';
import type { Upload } from '../../image/pipeline/upload.js';
import type { Limits } from '../../image/plan/limits.js';
import type { Plan } from '../../image/plan/plan.js';
import type { RenditionsPlan } from '../../image/plan/renditions.js';
import type { Problem } from '../../problem.js';

export interface Tasks {
  assist: { input: { uploads: [] }; output: object };
  inspect: { input: { uploads: [Upload]; page: number }; output: Inspection };
  loadLibvips: { input: { uploads: [] }; output: object };
  renditions: { input: { uploads: [Pick<Upload, 'bytes'>]; plan: RenditionsPlan }; output: Renditions };
  start: { input: { uploads: [] }; output: object };
  trim: { input: { uploads: [Upload]; plan: Plan }; output: Trimmed };
  warm: { input: { uploads: [] }; output: object };
  compare: { input: { uploads: [Upload, Upload]; metric: ComparisonMetric }; output: Compared };
  transcode: { input: { uploads: [Upload]; plan: Plan }; output: Transcoded };
}

export type TaskKind = keyof Tasks;

/** A job's worker has a port to each of its helpers, and a helper has one to the job's worker. */
export interface HelperLink {
  flags: SharedArrayBuffer;
  ports: MessagePort[];
}

export interface TaskMessage<K extends TaskKind = TaskKind> {
  kind: K;
  input: Tasks[K]['input'];
  stopFlags: SharedArrayBuffer;
  /** Only a worker's first task has these. */
  limits?: Limits;
  /** This limit covers all of the worker's WebAssembly memory. */
  heapLimitBytes: number;
  deadline: number;
  /** This link leads to the job's helpers, or for `assist` to the job. */
  helperLink?: HelperLink;
}

export interface TaskResult<K extends TaskKind = TaskKind> {
  output?: Tasks[K]['output'];
  problem?: Problem;
  /** The cause goes only to the log. */
  cause?: string;
  heapBytes: number;
  /** Why this worker must not be used again. */
  retire?: 'out_of_memory' | 'crashed';
}

/** The buffers behind every byte array in `value`, so that they are moved to the other thread and not copied. */
export function buffersIn(value: unknown): ArrayBuffer[] {
  if (value instanceof Uint8Array) return [value.buffer as ArrayBuffer];
  // Other typed arrays are copied, and walking their numbers would take far longer than that.
  if (ArrayBuffer.isView(value)) return [];
  return typeof value === 'object' && value !== null ? [...new Set(Object.values(value).flatMap(buffersIn))] : [];
}

/** What the header thread is asked, and what it answers. */
export interface HeaderTask {
  bytes: Uint8Array;
  page?: number;
  enabled: readonly string[];
}

export type HeaderResult = Upload | { problem: Problem };
