import { mimeOf, type OutputFormat } from '../image/formats/registry.js';
import type { Transcoded } from '../image/pipeline/transcode.js';
import type { Plan } from '../image/plan/plan.js';
import { reportable, type WarningCode } from '../image/warnings.js';

export interface Output {
  bytes: Uint8Array;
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
    bytes,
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
