import type { InputFormat } from '../formats.js';
import type { ImageInfo } from '../identify/image-info.js';
import type { Limits } from './limits.js';
import type { Plan } from './plan.js';

const READ_WITHOUT_LIBVIPS: InputFormat[] = ['gif', 'heic', 'qoi', 'bmp'];

/** Whether the file is of the kind that our own JPEG or PNG decoder takes, as far as its description tells. */
export function isDecodedByUs(info: ImageInfo, { options }: Plan): boolean {
  if (options.integrity === 'recover' || info.bitDepth !== 8) return false;
  return info.format === 'jpeg' ? info.color.model !== 'cmyk' : info.format === 'png' && !info.progressive;
}

/** A forecast, so that loading libvips is not counted against a job's deadline. A miss only loads it later. */
export function needsLibvips(info: ImageInfo, plan: Plan, { nativeEncoders }: Limits): boolean {
  const isNative =
    (plan.format === 'webp' || plan.format === 'avif') && nativeEncoders && plan.options.target === undefined;
  const isWrittenWithout = plan.format === 'jpeg' || plan.format === 'qoi' || isNative;
  return !isWrittenWithout || !(READ_WITHOUT_LIBVIPS.includes(info.format) || isDecodedByUs(info, plan));
}
