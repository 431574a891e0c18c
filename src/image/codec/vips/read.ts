// Gets pixels out of libvips, a strip at a time.
import type Vips from 'wasm-vips';
import { malformed, unsupported } from '../../../errors.js';
import {
  allocateRaster,
  bytesOf,
  makeFrame,
  rowBytes,
  rowsOf,
  shapeOf,
  type Frame,
  type SampleType,
  type Shape,
} from '../../raster/raster.js';
import type { Job } from '../codec.js';
import type { VipsEngine } from '../engines.js';

export type VipsImage = Vips.Image;

// The library takes and gives these names, though its types say numbers.
export const BAND_FORMATS = { u8: 'uchar', u16: 'ushort', f32: 'float' } as unknown as Record<
  SampleType,
  string & Vips.BandFormat
>;
export const ICC_FIELD = 'icc-profile-data';
/** Each read starts and stops a thread pool, so strips are large. */
const STRIP_BYTES = 1024 * 1024;
/** libvips's sequential loaders read this many rows at once. */
export const USUAL_ROWS_PER_READ = 16;

/**
 * Runs a call that reads an upload. libvips's error text may belong to an earlier image, so it only goes to the log.
 * A trap is no fault of the image, and passes through.
 */
export function reading<T>(call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw error instanceof Error ? error : malformed('its pixel data cannot be decoded', error);
  }
}

export interface ReadOptions {
  /** The rows of one frame, where the image is an animation laid out downwards. */
  page?: { top: number; height: number };
  /** A sequential loader forgets what it read between strips, so a strip is a multiple of what it reads at once. */
  rowsPerRead?: number;
}

function shapeOfImage({ width, height, bands, format }: VipsImage): Shape {
  const sample = (Object.keys(BAND_FORMATS) as SampleType[]).find((type) => BAND_FORMATS[type] === format);
  if (!sample || bands > 4) throw unsupported('The pixel layout of this image');
  return { width, height, channels: bands, sample };
}

export function readFrame({ api, heap }: VipsEngine, job: Job, image: VipsImage, options: ReadOptions = {}): Frame {
  const { page = { top: 0, height: image.height }, rowsPerRead = USUAL_ROWS_PER_READ } = options;
  const shape = shapeOf(shapeOfImage(image), { height: page.height });
  // Short strips lose the least when one fails.
  const reads = job.recover ? 1 : Math.max(1, Math.floor(STRIP_BYTES / rowBytes(shape) / rowsPerRead));
  return makeFrame(shape, function* () {
    using strip = allocateRaster(job.work, shapeOf(shape, { height: Math.min(shape.height, reads * rowsPerRead) }));
    using landing = heap.allocate(strip.stride * strip.height);
    for (let top = 0; top < shape.height; top += strip.height) {
      const part = rowsOf(strip, 0, Math.min(strip.height, shape.height - top));
      const length = part.stride * part.height;
      reading(() => {
        using rows = image.crop(0, page.top + top, part.width, part.height);
        using target = api.Image.newFromMemory(
          landing.address,
          length,
          part.width,
          part.height,
          part.channels,
          BAND_FORMATS[part.sample],
        );
        rows.write(target).delete();
      });
      bytesOf(job.work, part).set(heap.bytes().subarray(landing.address, landing.address + length));
      yield part;
    }
  });
}
