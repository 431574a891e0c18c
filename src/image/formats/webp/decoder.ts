// libwebp decodes each bitstream; an animation is composited here.
import { ByteReader } from '../../bytes/byte-reader.js';
import type { Decoder } from '../../codec/codec.js';
import { composite } from '../../codec/compositor.js';
import { area } from '../../geometry.js';
import { paste } from '../../raster/arrange.js';
import { withChannels } from '../../raster/convert.js';
import { readBitstream } from './bitstream.js';
import { parseWebp } from './parser.js';

export const decodeWebp: Decoder = async ({ bytes }, request, job) => {
  const { canvas: size, frames: images, animated, defect } = parseWebp(ByteReader.of(bytes), job.warn);
  const vips = await job.engines.vips();
  if (!animated) {
    const { stream } = images[0]!;
    // libwebp gives nothing of a cut stream, but reads zeros as "no more detail".
    const padding = defect ? Math.min(area(stream), job.limits.maxUploadBytes) : 0;
    return { frames: [job.keep(readBitstream(vips, job, bytes, stream, { shrink: request.shrink, padding }))] };
  }
  const frames = composite(
    job,
    { ...size, channels: 4, sample: 'u8' },
    images,
    request.frames,
    ({ stream, rect, blend }, canvas) => {
      using frame = readBitstream(vips, job, bytes, stream);
      paste(job.work, withChannels(job.work, frame, 4), canvas, rect, blend);
    },
  );
  return { frames };
};
