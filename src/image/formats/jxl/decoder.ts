import { PixelgateError } from '../../../errors.js';
import { ByteReader } from '../../bytes/byte-reader.js';
import { joinSpans } from '../../bytes/span.js';
import type { Decoder } from '../../codec/codec.js';
import { expectSize } from '../../codec/expect-size.js';
import { ICC_FIELD, readFrame, reading } from '../../codec/vips/read.js';
import { orientSize } from '../../geometry.js';
import { unpremultiply, withChannels } from '../../raster/convert.js';
import type { Frame } from '../../raster/raster.js';
import { parseJxl } from './parser/describe.js';

export const decodeJxl: Decoder = async ({ bytes, info }, request, job) => {
  const { container, image: header, defect } = parseJxl(ByteReader.of(bytes), job.warn);
  // libvips gives nothing of a stream that is cut, so there is nothing to recover.
  if (defect) throw new PixelgateError(defect);
  const vips = await job.engines.vips();
  const file = joinSpans(bytes, container.codestream);
  const { first, count } = request.frames;
  const image = job.keep(
    reading(() => vips.api.Image.jxlloadBuffer(file, { page: first, n: count, access: 'sequential' })),
  );
  // libjxl always turns the picture upright.
  const { width, height } = orientSize(info, info.orientation);
  expectSize(image, { width, height: height * count });

  const premultiplied = header.extraChannels.some((channel) => channel.premultiplied);
  function* frames(): Generator<Frame> {
    for (let index = 0; index < count; index++) {
      const frame = withChannels(
        job.work,
        readFrame(vips, job, image, { page: { top: index * height, height } }),
        info.channels,
      );
      yield premultiplied ? unpremultiply(job.work, frame) : frame;
    }
  }
  return {
    frames: frames(),
    orientation: info.orientation,
    color: info.color.cicp ? undefined : { icc: image.getBlob(ICC_FIELD) },
  };
};
