import { createHash } from 'node:crypto';
import { mimeOf, type OutputFormat } from '../image/formats/registry.js';
import type { Transcoded } from '../image/pipeline/transcode.js';
import type { Plan } from '../image/plan/plan.js';
import { reportable, type WarningCode } from '../image/warnings.js';
import type { StoredRendition } from '../store/record.js';

export interface Output {
  bytes: Buffer<ArrayBuffer>;
  format: OutputFormat;
  mime: string;
  width: number;
  height: number;
  frames: number;
  /** Lossless output has no quality. */
  quality?: number;
  /** The score is given only when `target` was asked for. */
  score?: number;
  /** How many encodes a search took. */
  encodes?: number;
  warnings: WarningCode[];
}

/** `earlier` are the warnings that were known before the worker ran. */
export function describeOutput(
  { bytes, frames, quality, score, encodes, warnings }: Transcoded,
  { format, canvas }: Plan,
  earlier: WarningCode[],
): Output {
  return {
    bytes: Buffer.from(bytes.buffer as ArrayBuffer, bytes.byteOffset, bytes.length),
    format,
    mime: mimeOf(format),
    ...canvas,
    frames,
    quality,
    score,
    encodes,
    warnings: reportable([...earlier, ...warnings]),
  };
}

/** Gives what a record says of one of its files. */
export function describeRendition(output: Output, isPrivate?: StoredRendition['private']): StoredRendition {
  const { format, width, height, frames, bytes, warnings } = output;
  const sha256 = createHash('sha256').update(bytes).digest('hex');
  return {
    format,
    width,
    height,
    frames,
    bytes: bytes.length,
    sha256,
    warnings,
    ...(isPrivate && { private: isPrivate }),
  };
}
