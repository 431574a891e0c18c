import type { InputFormat } from '../formats/registry.js';
import type { ImageInfo } from '../header/image-info.js';
import type { Limits } from './limits.js';
import type { Plan } from './plan.js';

const ONLY_OURS: InputFormat[] = ['png', 'gif', 'qoi', 'bmp'];

export function isDecodedByUs({ format, cost }: ImageInfo, isRecovering: boolean): boolean {
  // libjpeg gets more out of a damaged JPEG than our decoder does.
  return ONLY_OURS.includes(format) || (!!cost.usesOwnDecoder && !(isRecovering && format === 'jpeg'));
}

export function isReadByLibvips(info: ImageInfo, isRecovering = false): boolean {
  return info.format !== 'heic' && !isDecodedByUs(info, isRecovering);
}

/** A forecast, so that loading libvips is not counted against a job's deadline. A miss only loads it later. */
export function needsLibvips(info: ImageInfo, { format, options }: Plan, { nativeEncoders }: Limits): boolean {
  const isNative = (format === 'webp' || format === 'avif') && nativeEncoders && options.target === undefined;
  const isWrittenWithout = format === 'jpeg' || format === 'qoi' || isNative;
  return !isWrittenWithout || isReadByLibvips(info, options.integrity === 'recover');
}
