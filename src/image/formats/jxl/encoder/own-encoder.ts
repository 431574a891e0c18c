// Our own lossy encoder. `usesOwnEncoder` says which pictures and options it takes.
import { concatBytes } from '../../../bytes/span.js';
import { stillOf, type EncodeSettings, type OutputImage } from '../../../codec/codec.js';
import type { Workspace } from '../../../kernels/workspace.js';
import { distanceOf } from '../distance.js';
import type { JxlOptions } from '../options.js';
import { imageHeaderOf } from './image-header.js';
import { encodeFrame } from './vardct/frame.js';

const SHIFTS = { single: [0], quantized: [1, 0], full: [2, 1, 0] };
/** From each of these distances on, the edge-preserving filter makes one more pass. */
const FILTER_DISTANCES = [0.7, 1.5, 4];

export function encodeOwn(
  image: OutputImage,
  { quality, options }: EncodeSettings<JxlOptions>,
  work: Workspace,
): Uint8Array {
  const distance = options['jxl.distance'] ?? distanceOf(quality!);
  const frame = encodeFrame(work, stillOf(image), {
    distance,
    filterPasses: options['jxl.epf'] ?? FILTER_DISTANCES.filter((least) => distance >= least).length,
    shifts: SHIFTS[options['jxl.progressive'] ?? 'single'],
  });
  return concatBytes([imageHeaderOf(image), ...frame]);
}
