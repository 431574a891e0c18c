// What is rare goes to libpng, which sees a rebuilt file of the chunks that make pixels, so no text is ever inflated.
// Each frame of an APNG is decoded as a picture of its own.
import { ByteReader } from '../../bytes/byte-reader.js';

import { sliceSpan, type Span } from '../../bytes/span.js';
import { malformed, truncated, type PixelgateError } from '../../errors.js';
import type { Size } from '../../geometry.js';
import { parsePng } from '../../identify/png-chunks.js';
import { findPalette } from '../../identify/png.js';
import { isDecodedByUs } from '../../plan/engines.js';
import { paste } from '../../raster/arrange.js';
import { withFormat } from '../../raster/convert.js';
import type { Frame, Shape } from '../../raster/raster.js';
import type { Decoder, Job } from '../codec.js';
import { composite } from '../compositor.js';
import type { VipsEngine } from '../engines.js';
import { expectSize } from '../expect-size.js';
import { unlessRecovering } from '../recovering.js';
import { readFrame, reading } from '../vips/read.js';
import { verifyChecksums } from './checksums.js';
import { PngWriter } from './chunk-writer.js';
import { streamPng, type PngPixels } from './streaming-decoder.js';

function readWithVips(
  vips: VipsEngine,
  png: PngPixels,
  { width, height }: Size,
  data: Span[],
  job: Job,
): Frame & Disposable {
  const { bytes, header, palette, transparency, blame } = png;
  const file = new PngWriter({ ...header, width, height });
  for (const chunk of [palette, transparency]) if (chunk) file.chunk(chunk.type, [sliceSpan(bytes, chunk.data)]);
  for (const span of data) file.chunk('IDAT', [sliceSpan(bytes, span)]);
  const image = reading(
    () => vips.api.Image.pngloadBuffer(file.finish(), { access: 'sequential', fail_on: 'error' }),
    blame,
  );
  expectSize(image, { width, height });
  return { ...readFrame(vips, job, image, { blame }), [Symbol.dispose]: () => image.delete() };
}

export const decodePng: Decoder = async ({ bytes, info }, request, job) => {
  const layout = parsePng(ByteReader.of(bytes), job.warn);
  unlessRecovering(job, () => verifyChecksums(bytes, layout, job));
  const blame = (cause: unknown): PixelgateError =>
    layout.ended
      ? malformed('its pixel data cannot be decompressed', cause)
      : truncated("it ends inside the PNG's pixel data");
  const png = { bytes, header: layout.header, ...findPalette(layout, job.warn), blame };
  const vips = isDecodedByUs(info, job.recover) ? undefined : await job.engines.vips();
  const read = (size: Size, data: Span[]): Frame & Disposable =>
    vips ? readWithVips(vips, png, size, data, job) : { ...streamPng(png, size, data, job), [Symbol.dispose]() {} };
  if (layout.frames.length === 0) return { frames: [job.keep(read(info, layout.imageData))] };

  const shape: Shape = {
    width: info.width,
    height: info.height,
    channels: info.color.model === 'gray' ? 2 : 4,
    sample: info.bitDepth > 8 ? 'u16' : 'u8',
  };
  const frames = composite(job, shape, layout.frames, request.frames, ({ rect, data, blend }, canvas) => {
    using frame = read(rect, data);
    paste(job.work, withFormat(job.work, frame, shape), canvas, rect, blend);
  });
  return { frames };
};
