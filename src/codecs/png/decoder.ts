// libpng sees a rebuilt file of the chunks that make pixels, so no text is ever inflated. It does not know APNG, so
// each frame is handed over as a file of its own.
import { ByteReader } from '../../bytes/byte-reader.js';
import { crc32 } from '../../bytes/crc32.js';
import { sliceSpan, type Span } from '../../bytes/span.js';
import { malformed, truncated, type PixelgateError } from '../../errors.js';
import type { Size } from '../../geometry.js';
import { parsePng, type PngLayout } from '../../identify/png-chunks.js';
import { findPalette } from '../../identify/png.js';
import { paste } from '../../raster/arrange.js';
import { withFormat } from '../../raster/convert.js';
import type { Frame, Shape } from '../../raster/raster.js';
import type { Decoder, Job } from '../codec.js';
import { composite } from '../compositor.js';
import { unlessRecovering } from '../recovering.js';
import { expectSize, readFrame, reading, type VipsImage } from '../vips/read.js';
import { PngWriter } from './chunk-writer.js';

const PIXEL_CHUNKS = ['PLTE', 'IDAT', 'fcTL', 'fdAT'];
const TYPE_BYTES = 4;

function verifyChecksums(bytes: Uint8Array, { chunks }: PngLayout, job: Job): void {
  const file = ByteReader.of(bytes);
  for (const { type, data } of chunks) {
    job.work.checkStop();
    if (crc32(file.seek(data.offset - TYPE_BYTES).bytes(TYPE_BYTES + data.length)) === file.u32()) continue;
    if (PIXEL_CHUNKS.includes(type)) throw malformed(`the PNG's ${type} chunk fails its checksum`);
    job.warn('metadata_damaged');
  }
}

export const decodePng: Decoder = async ({ bytes, info }, request, job) => {
  const layout = parsePng(ByteReader.of(bytes), job.warn);
  unlessRecovering(job, () => verifyChecksums(bytes, layout, job));
  const colorChunks = Object.values(findPalette(layout, job.warn)).filter((chunk) => chunk !== undefined);
  const vips = await job.engines.vips();
  const blame = (cause: unknown): PixelgateError =>
    layout.ended
      ? malformed('its pixel data cannot be decompressed', cause)
      : truncated("it ends inside the PNG's pixel data");

  const load = ({ width, height }: Size, data: Span[]): VipsImage => {
    const file = new PngWriter({ ...layout.header, width, height });
    for (const chunk of colorChunks) file.chunk(chunk.type, [sliceSpan(bytes, chunk.data)]);
    for (const span of data) file.chunk('IDAT', [sliceSpan(bytes, span)]);
    return reading(
      () => vips.api.Image.pngloadBuffer(file.finish(), { access: 'sequential', fail_on: 'error' }),
      blame,
    );
  };
  const read = (image: VipsImage, size: Size): Frame => {
    expectSize(image, size);
    return readFrame(vips, job, image, { blame });
  };
  if (layout.frames.length === 0) return { frames: [read(job.keep(load(info, layout.imageData)), info)] };

  const shape: Shape = {
    width: info.width,
    height: info.height,
    channels: info.color.model === 'gray' ? 2 : 4,
    sample: info.bitDepth > 8 ? 'u16' : 'u8',
  };
  const frames = composite(job, shape, layout.frames, request.frames, ({ rect, data, blend }, canvas) => {
    using image = load(rect, data);
    paste(job.work, withFormat(job.work, read(image, rect), shape), canvas, rect, blend);
  });
  return { frames };
};
