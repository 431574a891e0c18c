// Decodes one coded item. It is wrapped in a new file of its own, so the library sees only what our parser checked:
// the two cannot disagree about the container.
import { joinSpans, sliceSpan, totalLength } from '../../bytes/span.js';
import { malformed, truncated } from '../../errors.js';
import { wholeOf, type Size } from '../../geometry.js';
import type { CodedPicture } from '../../identify/heif/pictures.js';
import type { Cicp } from '../../identify/image-info.js';
import type { StreamHeader } from '../../identify/video/syntax.js';
import { collect, crop } from '../../raster/arrange.js';
import { withChannels } from '../../raster/convert.js';
import {
  makeFrame,
  packRaster,
  rowAddress,
  type Frame,
  type PackedRaster,
  type Raster,
  type Shape,
} from '../../raster/raster.js';
import { box } from '../box-writer.js';
import type { Job } from '../codec.js';
import type { VipsEngine } from '../engines.js';
import { expectSize } from '../expect-size.js';
import { readFrame, reading } from '../vips/read.js';
import { readHevc } from './hevc.js';
import { cicpProperty, sizeProperty, writeHeif } from './writer.js';

export interface HeifSource {
  bytes: Uint8Array;
  job: Job;
  /** Loaded for AV1 only. */
  vips?: VipsEngine;
}

export interface WrappedItem extends Size {
  file: Uint8Array;
  stream: StreamHeader;
}

export function wrap(
  bytes: Uint8Array,
  { item, config, stream, width, height }: CodedPicture,
  cicp: Cicp | undefined,
): WrappedItem {
  const data = joinSpans(bytes, item.extents);
  if (data.length < totalLength(item.extents)) throw truncated('it ends inside the pixel data');
  const isAv1 = stream.coding === 'av1';
  const properties = [
    box(isAv1 ? 'av1C' : 'hvcC', sliceSpan(bytes, config)),
    sizeProperty(stream),
    ...(cicp ? [cicpProperty(cicp)] : []),
  ];
  return { width, height, stream, file: writeHeif(isAv1 ? 'avif' : 'heic', [{ type: item.type, data, properties }]) };
}

function* readAv1(file: Uint8Array, stream: StreamHeader, vips: VipsEngine, job: Job): Generator<Frame> {
  // "Unlimited" lifts libheif's fixed limits; ours were applied to this very stream.
  using image = reading(() =>
    vips.api.Image.heifloadBuffer(file, { access: 'sequential', fail_on: 'error', unlimited: true }),
  );
  expectSize(image, stream);
  yield readFrame(vips, job, image);
}

function* unwrap(picture: WrappedItem, job: Job, vips: VipsEngine | undefined): Generator<Raster> {
  const { stream, file } = picture;
  // libvips puts samples in the high bits, libheif in the low ones.
  const shift = vips ? 16 - stream.bitDepth : 0;
  for (const rgb of vips ? readAv1(file, stream, vips, job) : readHevc(file, stream, job)) {
    if ((rgb.sample === 'u8') !== (stream.bitDepth === 8))
      throw malformed('its container and its stream disagree on the bit depth');
    for (const strip of withChannels(job.work, crop(rgb, wholeOf(picture)), stream.chroma === '4:0:0' ? 1 : 3).strips) {
      for (let y = 0; strip.sample === 'u16' && y < strip.height; y++) {
        job.work.kernels.widenSamples(rowAddress(strip, y), strip.width * strip.channels, stream.bitDepth, shift);
      }
      yield strip;
    }
  }
}

function shapeOfItem({ width, height, stream }: Size & { stream: StreamHeader }): Shape {
  return { width, height, channels: stream.chroma === '4:0:0' ? 1 : 3, sample: stream.bitDepth > 8 ? 'u16' : 'u8' };
}

export function codedFrame({ bytes, job, vips }: HeifSource, picture: CodedPicture, cicp: Cicp | undefined): Frame {
  return makeFrame(shapeOfItem(picture), function* () {
    yield* unwrap(wrap(bytes, picture, cicp), job, vips);
  });
}

export function unwrapPacked(item: WrappedItem, job: Job, vips: VipsEngine | undefined): PackedRaster {
  using pixels = collect(
    job.work,
    makeFrame(shapeOfItem(item), () => unwrap(item, job, vips)),
  );
  return packRaster(job.work, pixels);
}
