// libwebp sees one bitstream at a time, in a file of its own.
import type { Job } from '../../codec/codec.js';
import type { VipsEngine } from '../../codec/engines.js';
import { expectSize } from '../../codec/expect-size.js';
import { readFrame, reading, type VipsImage } from '../../codec/vips/read.js';
import { TIFF_HEADER_BYTES, tiffFile } from '../../codec/vips/tiff-file.js';
import { area } from '../../geometry.js';
import type { Frame } from '../../raster/raster.js';
import { Tag } from '../tiff/parser/page.js';
import { isReadAsStrip } from './loaders.js';
import { Feature, type WebpBitstream } from './parser.js';
import { bitstreamChunks, extendedHeader, webpFile } from './riff.js';

const Tiff = { webpCompression: 50001, rgb: 2, straightAlpha: 2 } as const;

/** The strip always has alpha, because this build of libwebp leaves the pixels black when it is asked for RGB. */
function loadAsStrip({ api }: VipsEngine, file: Uint8Array, { width, height, hasAlpha }: WebpBitstream): VipsImage {
  const tiff = tiffFile(file, {
    [Tag.width]: [width],
    [Tag.height]: [height],
    [Tag.bitsPerSample]: [8],
    [Tag.compression]: [Tiff.webpCompression],
    [Tag.photometric]: [Tiff.rgb],
    [Tag.stripOffsets]: [TIFF_HEADER_BYTES],
    [Tag.samplesPerPixel]: [4],
    [Tag.rowsPerStrip]: [height],
    [Tag.stripByteCounts]: [file.length],
    [Tag.extraSamples]: [Tiff.straightAlpha],
  });
  // "Unlimited" lifts libtiff's fixed limit on memory; the job's ceiling still holds.
  using image = api.Image.tiffloadBuffer(tiff, { access: 'sequential', fail_on: 'error', unlimited: true });
  return hasAlpha ? image.copy() : image.extractBand(0, { n: 3 });
}

/** `padding` is a number of zeros to put after the stream. */
export function readBitstream(
  vips: VipsEngine,
  job: Job,
  bytes: Uint8Array,
  stream: WebpBitstream,
  { shrink = 1, padding = 0 } = {},
): Frame & Disposable {
  const file = webpFile([
    ...(stream.alpha ? extendedHeader(Feature.alpha, stream) : []),
    ...bitstreamChunks(bytes, stream, padding),
  ]);
  const image = reading(() =>
    isReadAsStrip(area(stream), shrink, job.recover)
      ? loadAsStrip(vips, file, stream)
      : vips.api.Image.webploadBuffer(file, { scale: 1 / shrink, access: 'sequential' }),
  );
  // The loader rounds a shrunk side to the nearest pixel.
  const agreed = (decoded: number, side: number): number =>
    Math.abs(decoded - side / shrink) <= 0.5 ? side : decoded * shrink;
  try {
    expectSize({ width: agreed(image.width, stream.width), height: agreed(image.height, stream.height) }, stream);
    return { ...readFrame(vips, job, image), [Symbol.dispose]: () => image.delete() };
  } catch (error) {
    image.delete();
    throw error;
  }
}
