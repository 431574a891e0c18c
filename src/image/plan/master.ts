// Chooses how to store the clean, full copy of an upload that other sizes are later rendered from.
import { inputOf } from '../formats/registry.js';
import type { ImageInfo } from '../header/image-info.js';
import type { Limits } from './limits.js';
import type { Options } from './options.js';
import { preflight, type Preflight } from './preflight.js';

/** Shrinking hides a codec's errors, so a picture with a side of this length can do with the lower quality. */
const LARGE_SIDE = 3000;
const JPEG_QUALITY = { usual: 97, large: 93 };
/** Later sizes are made from the master's pixels, so a drawing is not kept at an icon's size. */
const DRAWING_SIDE = 2048;
const WEBP_QUALITY = 95;

/** What came without loss stays so. A photograph becomes a JPEG, which is by far the quickest to render from. */
function choicesFor(info: ImageInfo, options: Options): Options[] {
  const isSmallDrawing =
    info.isVector && Math.max(info.width, info.height) < DRAWING_SIDE && !options.width && !options.height;
  const kept = {
    ...options,
    ...(isSmallDrawing && { width: DRAWING_SIDE, height: DRAWING_SIDE, fit: 'inside' }),
    color: 'keep',
  } as Options;
  const quality =
    JPEG_QUALITY[
      Math.min(options.width ?? Infinity, Math.max(info.width, info.height)) >= LARGE_SIDE ? 'large' : 'usual'
    ];
  const png: Options = { ...kept, format: 'png', depth: 'keep' };
  const jpeg: Options = { ...kept, format: 'jpeg', quality, gainMap: 'keep' };
  const webp: Options = { ...kept, format: 'webp', quality: WEBP_QUALITY, 'webp.subsampling': 'sharp' };
  if (info.hasAlpha || info.animation) return [png, webp];
  // Halved chroma takes half the memory to write.
  const lossy: Options[] = [jpeg, { ...jpeg, 'jpeg.subsampling': '420' }];
  return inputOf(info).isLossless(info) ? [png, ...lossy] : [...lossy, png];
}

/** Takes the first choice that the limits allow, so that a huge picture is kept with a little loss and not refused. */
export function preflightMaster(info: ImageInfo, options: Options, limits: Limits): Preflight {
  const results = choicesFor(info, options).map((choice) => preflight(info, choice, limits));
  return results.find(({ violations }) => violations.length === 0) ?? results[0]!;
}
