// Says which failures of a render are remembered, so that asking again costs one small read and no job.
import { createHash } from 'node:crypto';
import type { ErrorCode } from '../error-codes.js';
import { PixelgateError } from '../errors.js';
import type { Limits } from '../image/plan/limits.js';
import type { Refusal } from '../store/render-cache.js';

/** After this, a mended file or a later release gets another try. */
const REMEMBERED_MS = 3_600_000;

/** The job's own cost brought these about, though a quieter moment might not. A limit with no figure is its memory's. */
function mayPass({ code, retryable, actual }: Refusal['problem']): boolean {
  const ranOutOfMemory = code === 'limit_exceeded' && actual === undefined;
  return code === 'deadline_exceeded' || ranOutOfMemory || (code === 'internal' && retryable === false);
}

// prettier-ignore
const LASTING: ErrorCode[] = [
  'limit_exceeded', 'invalid_option', 'target_unreachable', 'format_disabled', 'unsupported_feature', 'malformed_image', 'truncated_image',
];

/** The watermark that a render uses is part of its key already, and fonts play no part. */
function digestOf(limits: Limits): string {
  const plain = JSON.stringify({ ...limits, watermarks: undefined, fonts: undefined });
  return createHash('sha256').update(plain).digest('hex').slice(0, 16);
}

/** Gives undefined for an error that says nothing about the render, such as a full queue. */
export function refusalOf(error: unknown, limits: Limits): Refusal | undefined {
  if (!(error instanceof PixelgateError) || !(LASTING.includes(error.code) || mayPass(error.problem))) return undefined;
  return { problem: error.problem, untilMs: Date.now() + REMEMBERED_MS, limits: digestOf(limits) };
}

/** A holder of a key may always try again what may pass. */
export function isInForce({ problem, untilMs, limits }: Refusal, today: Limits, isVisitor: boolean): boolean {
  return untilMs > Date.now() && limits === digestOf(today) && (isVisitor || !mayPass(problem));
}
