// Fits the settings to a program that transcodes one file and ends.
import { limitsOf, type Settings } from '../../config/settings.js';
import { PixelgateError } from '../errors.js';
import { identify } from '../image/formats/identify.js';
import { encodingCost } from '../image/plan/codec-costs.js';
import { helperNeed } from '../image/plan/helper-need.js';
import type { Options } from '../image/plan/options.js';
import { preflight } from '../image/plan/preflight.js';

/** Starting a second worker or loading sharp takes longer than a small job, so each is left out unless the job can use it. */
export function loneJobSettings(file: Uint8Array, options: Options, settings: Settings): Partial<Settings> {
  const limits = limitsOf(settings);
  const oneHelper = { workers: Math.min(settings.workers, 2) };
  try {
    const info = identify(file, { page: options.frame, enabled: limits.inputFormats });
    // The plan of these is known only once a worker has looked.
    if (info.isProvisional || options.trim) return oneHelper;
    const { plan } = preflight(info, options, limits);
    // libvips stands in wherever sharp is missing, so a job that would not need it has no use for sharp.
    const mayUseSharp = encodingCost(plan, { ...limits, nativeEncoders: false }).usesLibvips;
    return {
      ...(helperNeed(info, plan, limits) ? oneHelper : { workers: 1 }),
      nativeEncoders: settings.nativeEncoders && mayUseSharp,
    };
  } catch (error) {
    // The job itself reports a refusal.
    if (error instanceof PixelgateError) return { workers: 1 };
    throw error;
  }
}
