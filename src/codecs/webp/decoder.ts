// libwebp sees one bitstream at a time, in a file of its own; an animation is composited here.
import { ByteReader } from '../../bytes/byte-reader.js';
import { area } from '../../geometry.js';
import { Feature, parseWebp, type WebpBitstream } from '../../identify/webp.js';
import { paste } from '../../raster/arrange.js';
import { withChannels } from '../../raster/convert.js';
import type { Frame } from '../../raster/raster.js';
import type { Decoder } from '../codec.js';
import { composite } from '../compositor.js';
import { expectSize } from '../expect-size.js';
import { readFrame, reading, type VipsImage } from '../vips/read.js';
import { bitstreamChunks, extendedHeader, webpFile } from './riff.js';

export const decodeWebp: Decoder = async ({ bytes }, request, job) => {
  const { canvas: size, frames: images, animated, defect } = parseWebp(ByteReader.of(bytes), job.warn);
  const vips = await job.engines.vips();
  const load = (stream: WebpBitstream, shrink: number): VipsImage => {
    // libwebp gives nothing of a cut stream, but reads zeros as "no more detail".
    const padding = defect && !animated ? Math.min(area(stream), job.limits.maxUploadBytes) : 0;
    const file = webpFile([
      ...(stream.alpha ? extendedHeader(Feature.alpha, stream) : []),
      ...bitstreamChunks(bytes, stream, padding),
    ]);
    return reading(() => vips.api.Image.webploadBuffer(file, { scale: 1 / shrink, access: 'sequential' }));
  };
  const read = (image: VipsImage, stream: WebpBitstream, shrink: number): Frame => {
    // The loader rounds a shrunk side to the nearest pixel.
    const agreed = (decoded: number, side: number): number =>
      Math.abs(decoded - side / shrink) <= 0.5 ? side : decoded * shrink;
    expectSize({ width: agreed(image.width, stream.width), height: agreed(image.height, stream.height) }, stream);
    return readFrame(vips, job, image);
  };
  if (!animated) {
    const { stream } = images[0]!;
    return { frames: [read(job.keep(load(stream, request.shrink)), stream, request.shrink)] };
  }
  const frames = composite(
    job,
    { ...size, channels: 4, sample: 'u8' },
    images,
    request.frames,
    ({ stream, rect, blend }, canvas) => {
      using image = load(stream, 1);
      paste(job.work, withChannels(job.work, read(image, stream, 1), 4), canvas, rect, blend);
    },
  );
  return { frames };
};
