// Inflates a stranger's stream in small steps, so that it can be stopped soon after it passes a limit.
import type { Gunzip, Unzlib } from 'fflate';
import { concatBytes } from '../bytes/span.js';

/** Deflate expands at most about a thousandfold, so a bomb is caught within a megabyte of the limit. */
const STEP_BYTES = 1024;

interface InflateRules {
  /** This makes the error to throw from fflate's own. */
  onDamage(error: unknown): Error;
  /** This is told how much has come out. It may throw, or give true to stop early. */
  afterStep(inflatedBytes: number, packedBytes: number): boolean | void;
}

export function inflateInSteps(
  Stream: typeof Gunzip | typeof Unzlib,
  packed: Uint8Array,
  { onDamage, afterStep }: InflateRules,
): Uint8Array {
  const parts: Uint8Array[] = [];
  let length = 0;
  const stream = new Stream((part: Uint8Array) => (length += parts[parts.push(part) - 1]!.length));
  for (let at = 0; at < packed.length; at += STEP_BYTES) {
    const end = at + STEP_BYTES;
    try {
      stream.push(packed.subarray(at, end), end >= packed.length);
    } catch (error) {
      throw onDamage(error);
    }
    if (afterStep(length, end)) break;
  }
  return concatBytes(parts);
}
