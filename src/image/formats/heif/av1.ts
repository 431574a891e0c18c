// The planes of one AV1 picture, through libvips. The picture is wrapped in a new file of its own, so the library sees
// only what our parser checked. That file says that the planes are green, blue and red, because libvips gives nothing
// but RGB: it then changes no sample, and only repeats those of subsampled chroma.
import { malformed } from '../../../errors.js';
import { box } from '../../codec/box-writer.js';
import type { Job } from '../../codec/codec.js';
import type { VipsEngine } from '../../codec/engines.js';
import { expectSize } from '../../codec/expect-size.js';
import { readFrame, reading } from '../../codec/vips/read.js';
import { IDENTITY_MATRIX } from '../../color/ycbcr.js';
import { UNSPECIFIED } from '../../header/image-info.js';
import { pixelBytes, rowAddress, rowAddresses, SAMPLE_BYTES } from '../../raster/raster.js';
import type { CodedItem } from './coded-item.js';
import { allocatePlanes, filled, unitsOf, type HeldPlanes } from './planes.js';
import { cicpProperty, sizeProperty, writeHeif } from './writer.js';

const AS_RGB = { primaries: UNSPECIFIED, transfer: UNSPECIFIED, matrix: IDENTITY_MATRIX, fullRange: true };
const CHANNEL_OF_PLANE = [1, 2, 0];

export function decodeAv1({ config, data, stream }: CodedItem, job: Job, vips: VipsEngine): HeldPlanes {
  const properties = [box('av1C', config), sizeProperty(stream), cicpProperty(AS_RGB)];
  const file = writeHeif('avif', [{ type: 'av01', data, properties }]);
  // "Unlimited" lifts libheif's fixed limits; ours were applied to this very stream.
  using image = reading(() =>
    vips.api.Image.heifloadBuffer(file, { access: 'sequential', fail_on: 'error', unlimited: true }),
  );
  expectSize(image, stream);
  const frame = readFrame(vips, job, image);
  if ((frame.sample === 'u8') !== (stream.bitDepth === 8))
    throw malformed('its container and its stream disagree on the bit depth');
  const sampleBytes = SAMPLE_BYTES[frame.sample];
  const units = unitsOf(stream);
  return filled(allocatePlanes(job.work, stream, stream), (planes) => {
    let y = 0;
    for (const row of rowAddresses(frame)) {
      job.work.checkStop();
      for (const [index, plane] of planes.entries()) {
        const unit = units[index]!;
        if (y % unit.height !== 0) continue;
        const from = row + sampleBytes * (CHANNEL_OF_PLANE[index]! % frame.channels);
        const to = rowAddress(plane, y / unit.height);
        const step = unit.width * pixelBytes(frame);
        job.work.kernels.copyPixels(from, step, 0, to, sampleBytes, 0, plane.width, 1, sampleBytes);
      }
      y++;
    }
  });
}
