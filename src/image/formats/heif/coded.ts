// Decodes one coded item. It is wrapped in a new file of its own, so the library sees only what our parser checked:
// the two cannot disagree about the container.
import { malformed, truncated } from '../../../errors.js';
import { joinSpans, sliceSpan, totalLength } from '../../bytes/span.js';
import { box } from '../../codec/box-writer.js';
import type { Job } from '../../codec/codec.js';
import type { VipsEngine } from '../../codec/engines.js';
import { expectSize } from '../../codec/expect-size.js';
import { readFrame, reading } from '../../codec/vips/read.js';
import { wholeOf, type Size } from '../../geometry.js';
import type { Cicp } from '../../header/image-info.js';
import { collect, crop } from '../../raster/arrange.js';
import { withChannels } from '../../raster/convert.js';
import {
  makeFrame,
  packRaster,
  rowAddress,
  SAMPLE_BYTES,
  type Frame,
  type PackedRaster,
  type Raster,
  type Shape,
} from '../../raster/raster.js';
import { readHevc } from './hevc.js';
import type { CodedPicture } from './parser/pictures.js';
import type { StreamHeader } from './parser/video/syntax.js';
import { cicpProperty, sizeProperty, writeHeif } from './writer.js';

/** These are the bounds of ITU-T H.273's limited range at 8 bits. */
const VIDEO_LEVELS = { black: 16, white: 235 };
/** With the identity matrix and with YCgCo, the limited range is that of the RGB which comes out. */
const RGB_LEVEL_MATRICES = [0, 8];

export interface HeifSource {
  bytes: Uint8Array;
  job: Job;
  /** libvips is loaded only for AV1. */
  vips?: VipsEngine;
}

export interface WrappedItem extends Size {
  file: Uint8Array;
  stream: StreamHeader;
  /** Whether it is grey, alpha or RGB at video levels, which libheif leaves as they are or expands wrongly. */
  needsExpanding: boolean;
}

export function wrap(
  bytes: Uint8Array,
  { item, config, stream, width, height }: CodedPicture,
  cicp: Cicp | undefined,
): WrappedItem {
  const data = joinSpans(bytes, item.extents);
  if (data.length < totalLength(item.extents)) throw truncated('it ends inside the pixel data');
  const isAv1 = stream.coding === 'av1';
  const stated = cicp ?? stream.cicp;
  const needsExpanding =
    stated?.fullRange === false && (stream.chroma === '4:0:0' || RGB_LEVEL_MATRICES.includes(stated.matrix));
  const told = needsExpanding ? { ...stated, fullRange: true } : cicp;
  const properties = [
    box(isAv1 ? 'av1C' : 'hvcC', sliceSpan(bytes, config)),
    sizeProperty(stream),
    ...(told ? [cicpProperty(told)] : []),
  ];
  return {
    width,
    height,
    stream,
    needsExpanding,
    file: writeHeif(isAv1 ? 'avif' : 'heic', [{ type: item.type, data, properties }]),
  };
}

function* readAv1(file: Uint8Array, stream: StreamHeader, vips: VipsEngine, job: Job): Generator<Frame> {
  // "Unlimited" lifts libheif's fixed limits; ours were applied to this very stream.
  using image = reading(() =>
    vips.api.Image.heifloadBuffer(file, { access: 'sequential', fail_on: 'error', unlimited: true }),
  );
  expectSize(image, stream);
  yield readFrame(vips, job, image);
}

/** Samples of more than 8 bits have been widened to 16. */
function expandRange({ work }: Job, strip: Raster, bitDepth: number): void {
  const perLevel = strip.sample === 'u8' ? 1 : (2 ** (bitDepth - 8) * 0xffff) / (2 ** bitDepth - 1);
  const black = VIDEO_LEVELS.black * perLevel;
  const white = VIDEO_LEVELS.white * perLevel;
  for (let y = 0; y < strip.height; y++)
    work.kernels.expandRange(
      rowAddress(strip, y),
      strip.width * strip.channels,
      SAMPLE_BYTES[strip.sample],
      black,
      white,
    );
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
      if (picture.needsExpanding) expandRange(job, strip, stream.bitDepth);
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
