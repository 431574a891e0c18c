// Each frame of an APNG is decoded as a picture of its own.
import { malformed, truncated, type PixelgateError } from '../../../../errors.js';
import { ByteReader } from '../../../bytes/byte-reader.js';
import type { Decoder } from '../../../codec/codec.js';
import { composite } from '../../../codec/compositor.js';
import { unlessRecovering } from '../../../codec/recovering.js';
import { paste } from '../../../raster/arrange.js';
import { withFormat } from '../../../raster/convert.js';
import type { Shape } from '../../../raster/raster.js';
import { parsePng } from '../parser/chunks.js';
import { findPalette } from '../parser/describe.js';
import { verifyChecksums } from './checksums.js';
import { streamPng } from './streaming-decoder.js';

export const decodePng: Decoder = async ({ bytes, info }, request, job) => {
  const structure = parsePng(ByteReader.of(bytes), job.warn);
  unlessRecovering(job, () => verifyChecksums(bytes, structure, job));
  const missingRows = (): PixelgateError =>
    structure.ended
      ? malformed('its pixel data cannot be decompressed')
      : truncated("it ends inside the PNG's pixel data");
  const png = { bytes, header: structure.header, ...findPalette(structure, job.warn), missingRows };
  if (structure.frames.length === 0) return { frames: [streamPng(png, info, structure.imageData, job)] };

  const shape: Shape = {
    width: info.width,
    height: info.height,
    channels: info.color.model === 'gray' ? 2 : 4,
    sample: info.bitDepth > 8 ? 'u16' : 'u8',
  };
  const frames = composite(job, shape, structure.frames, request.frames, ({ rect, data, blend }, canvas) =>
    paste(job.work, withFormat(job.work, streamPng(png, rect, data, job), shape), canvas, rect, blend),
  );
  return { frames };
};
