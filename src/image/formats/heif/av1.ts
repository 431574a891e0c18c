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
import { translate, wholeOf } from '../../geometry.js';
import { UNSPECIFIED, type Cicp } from '../../header/image-info.js';
import type { Workspace } from '../../kernels/workspace.js';
import { placedStrips } from '../../raster/arrange.js';
import { pixelBytes, region, SAMPLE_BYTES, type Raster } from '../../raster/raster.js';
import type { CodedItem } from './coded-item.js';
import {
  allocatePlanes,
  filled,
  samplesUnder,
  unitsOf,
  type Band,
  type HeldPlanes,
  type PlaneFormat,
} from './planes.js';
import { cicpProperty, sizeProperty, writeHeif } from './writer.js';

const AS_RGB = { primaries: UNSPECIFIED, transfer: UNSPECIFIED, matrix: IDENTITY_MATRIX, fullRange: true };
const CHANNEL_OF_PLANE = [1, 2, 0];

/** Yields each strip with its first row, which is even. */
function* stripsOf(
  { config, data, stream }: CodedItem,
  job: Job,
  vips: VipsEngine,
  told: Cicp,
): Generator<[Raster, number]> {
  const properties = [box('av1C', config), sizeProperty(stream), cicpProperty(told)];
  const file = writeHeif('avif', [{ type: 'av01', data, properties }]);
  // "Unlimited" lifts libheif's fixed limits; ours were applied to this very stream.
  using image = reading(() =>
    vips.api.Image.heifloadBuffer(file, { access: 'sequential', fail_on: 'error', unlimited: true }),
  );
  expectSize(image, stream);
  const frame = readFrame(vips, job, image);
  if ((frame.sample === 'u8') !== (stream.bitDepth === 8))
    throw malformed('its container and its stream disagree on the bit depth');
  for (const placed of placedStrips(frame)) {
    job.work.checkStop();
    yield placed;
  }
}

/** Writes a strip into the planes, from the picture's row `top` down. */
function split(work: Workspace, strip: Raster, format: PlaneFormat, planes: Raster[], top: number): void {
  const size = SAMPLE_BYTES[strip.sample];
  for (const [index, unit] of unitsOf(format).entries()) {
    const to = region(planes[index]!, samplesUnder(translate(wholeOf(strip), 0, top), unit));
    const from = strip.address + size * (CHANNEL_OF_PLANE[index]! % strip.channels);
    const across = unit.width * pixelBytes(strip);
    const down = unit.height * strip.stride;
    work.kernels.copyPixels(from, across, down, to.address, size, to.stride, to.width, to.height, size);
  }
}

export function decodeAv1(item: CodedItem, job: Job, vips: VipsEngine): HeldPlanes {
  return filled(allocatePlanes(job.work, item.stream, item.stream), (planes) => {
    for (const [strip, top] of stripsOf(item, job, vips, AS_RGB)) split(job.work, strip, item.stream, planes, top);
  });
}

/** Yields a picture without holding all of it a second time. With `told`, the planes are the library's own RGB. */
export function* av1Bands(
  item: CodedItem,
  format: PlaneFormat,
  job: Job,
  vips: VipsEngine,
  told: Cicp = AS_RGB,
): Generator<Band> {
  for (const [strip, top] of stripsOf(item, job, vips, told)) {
    using band = allocatePlanes(job.work, format, strip);
    split(job.work, strip, format, band.planes, 0);
    yield { planes: band.planes, rect: translate(wholeOf(strip), 0, top) };
  }
}
