import { isDamage, PixelgateError } from '../../errors.js';
import type { Size } from '../geometry.js';
import type { Resolution } from '../header/image-info.js';
import type { Warn } from '../warnings.js';

/** The policies that keep something. Each keeps all that the ones before it keep. */
const POLICIES = ['copyright', 'safe', 'all'] as const;
export type Policy = (typeof POLICIES)[number];

/** One kind of metadata may be this large once it is unpacked. */
export const MAX_METADATA_BYTES = 512 * 1024;
/** A phone's portrait carries a depth map in its XMP, beside the credits that we look for. */
export const MAX_XMP_SOURCE_BYTES = 4 * 1024 * 1024;
/** What fits one JPEG segment, less room for its prefix and for a gain map's entry. */
export const MAX_SEGMENT_METADATA_BYTES = 64_000;

/** What the output is, for the fields that describe it. */
export interface OutputDescription extends Size {
  isSrgb: boolean;
  /** How much the picture was resized. Absent if it was also cropped, padded or turned. */
  scale?: { across: number; down: number };
  /** The kinds of metadata that state a resolution are given this one. */
  resolution?: Resolution;
}

/** Whether `policy` keeps a field that needs at least `needed`. */
export function allows(policy: Policy, needed: Policy): boolean {
  return POLICIES.indexOf(policy) >= POLICIES.indexOf(needed);
}

/** Reads metadata that was asked for. If it is damaged or too large, warns that it is lost and gives undefined. */
export function unlessLost<T>(warn: Warn, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof PixelgateError)) throw error;
    if (isDamage(error)) warn('metadata_damaged');
    warn('metadata_dropped');
    return undefined;
  }
}
