// What a job will hold at its peak. The coefficients come from `npm run bench:memory`.
import type { InputFormat, OutputFormat } from '../formats.js';
import { area, UPRIGHT } from '../geometry.js';
import type { ImageInfo } from '../identify/image-info.js';
import type { Limits } from './limits.js';
import type { Plan } from './plan.js';

const MIB = 1024 * 1024;

export interface MemoryEstimate {
  memoryBytes: number;
  /** Enforced in the worker: a job that needs more is refused. */
  memoryCeilingBytes: number;
  /** The part of both that lies outside WebAssembly: the upload, its rebuilt copy, the output, a native encoder. */
  outsideBytes: number;
}

export function retainedBytes(limits: Pick<Limits, 'jobMemoryBytes'>): number {
  return Math.min(256 * MIB, limits.jobMemoryBytes / 4);
}

export function estimateMemory(info: ImageInfo, plan: Plan, limits: Limits): MemoryEstimate {
  const memoryBytes = 64 * MIB + info.bytes * 3;
  return { memoryBytes, outsideBytes: info.bytes, memoryCeilingBytes: limits.jobMemoryBytes };
}
