// libwebp decodes each bitstream; an animation is composited here.
import { ByteReader } from '../../bytes/byte-reader.js';
import type { Decoder } from '../../codec/codec.js';
import { composite } from '../../codec/compositor.js';
import { area } from '../../geometry.js';
import { paste } from '../../raster/arrange.js';
import { withChannels } from '../../raster/convert.js';
import { frameOf, type Raster } from '../../raster/raster.js';
import { readBitstream } from './bitstream.js';
import { parseWebp } from './parser.js';
import { TinyFrameReader } from './tiny-frame-reader.js';

export const decodeWebp: Decoder = async ({ bytes }, request, job) => {
  const { canvas: size, frames: images, animated, defect } = parseWebp(ByteReader.of(bytes), job.warn);
  const vips = await job.engines.vips();
  if (!animated) {
    const { stream } = images[0]!;
    // libwebp gives nothing of a cut stream, but reads zeros as "no more detail".
    const padding = defect ? Math.min(area(stream), job.limits.maxUploadBytes) : 0;
    return { frames: [job.keep(readBitstream(vips, job, bytes, stream, { shrink: request.shrink, padding }))] };
  }
  const { first, count } = request.frames;
  const streams = images.slice(0, first + count).map(({ stream }) => stream);
  const tinyFrames = job.keep(new TinyFrameReader(vips, job, bytes, streams));
  const draw = ({ stream, rect, blend }: (typeof images)[number], canvas: Raster): void => {
    const tiny = tinyFrames.read(stream);
    using alone = tiny ? undefined : readBitstream(vips, job, bytes, stream);
    paste(job.work, withChannels(job.work, alone ?? frameOf(tiny!), 4), canvas, rect, blend);
  };
  return { frames: composite(job, { ...size, channels: 4, sample: 'u8' }, images, request.frames, draw) };
};
