import type { Workspace } from '../../kernels/workspace.js';
import { withChannels, withSample } from '../../raster/convert.js';
import {
  hasAlpha,
  makeFrame,
  pixelBytes,
  rowAddress,
  rowAddresses,
  SAMPLE_BYTES,
  type Frame,
} from '../../raster/raster.js';

/** Takes the first channel of `plane`, which may be of another depth, as the alpha of `color`. */
export function attachAlpha(work: Workspace, color: Frame, plane: Frame): Frame {
  const alpha = withSample(work, plane, color.sample);
  const target = withChannels(work, color, hasAlpha(color) ? color.channels : color.channels + 1);
  const sampleBytes = SAMPLE_BYTES[color.sample];
  return makeFrame(target, function* () {
    const rows = rowAddresses(alpha);
    try {
      for (const strip of target.strips) {
        for (let y = 0; y < strip.height; y++) {
          const lastChannel = rowAddress(strip, y) + pixelBytes(strip) - sampleBytes;
          work.kernels.copyPixels(
            rows.next().value as number,
            pixelBytes(alpha),
            0,
            lastChannel,
            pixelBytes(strip),
            0,
            strip.width,
            1,
            sampleBytes,
          );
        }
        yield strip;
      }
    } finally {
      rows.return(undefined);
    }
  });
}
