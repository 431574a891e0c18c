// libwebp sees one bitstream at a time, in a file of its own.
import type { Job } from '../../codec/codec.js';
import type { VipsEngine } from '../../codec/engines.js';
import { expectSize } from '../../codec/expect-size.js';
import { readFrame, reading } from '../../codec/vips/read.js';
import type { Frame } from '../../raster/raster.js';
import { Feature, type WebpBitstream } from './parser.js';
import { bitstreamChunks, extendedHeader, webpFile } from './riff.js';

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
  const image = reading(() => vips.api.Image.webploadBuffer(file, { scale: 1 / shrink, access: 'sequential' }));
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
