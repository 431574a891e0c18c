import { ByteReader } from '../../../bytes/byte-reader.js';
import type { Decoder, Job } from '../../../codec/codec.js';
import { convertFrameToSrgb } from '../../../codec/vips/profile.js';
import { area } from '../../../geometry.js';
import type { Frame } from '../../../raster/raster.js';
import { checkColorFields, isFax, parseTiffPage, storedRowBytes, Tag, type TiffPage } from '../parser/page.js';
import { deflateReader, packBitsReader, storedReader, type ChunkReader } from './chunk-reader.js';
import { jpegReader, webpReader } from './embedded-reader.js';
import { readFax } from './fax.js';
import { LzwReader } from './lzw.js';
import { interpretSamples } from './photometric.js';
import { readSamples } from './samples.js';
import { withFullChroma } from './ycbcr.js';

const LOWEST_BIT_FIRST = 2;
const REVERSED_BITS = Uint8Array.from({ length: 256 }, (_, byte) =>
  parseInt([...byte.toString(2).padStart(8, '0')].reverse().join(''), 2),
);

/** Gives a function that makes a reader, since each plane needs its own. */
async function readerFactory(file: Uint8Array, page: TiffPage, job: Job): Promise<() => ChunkReader> {
  const { work } = job;
  const { compression, tiff, fields } = page;
  if (compression === 'jpeg') return () => jpegReader(job, file, page);
  if (compression === 'webp') {
    const vips = await job.engines.vips();
    return () => webpReader(job, vips, file, page);
  }
  const isReversed = tiff.integer(fields.get(Tag.fillOrder)) === LOWEST_BIT_FIRST;
  const data = isReversed ? Uint8Array.from(file).map((byte) => REVERSED_BITS[byte]!) : file;
  const open = (): ChunkReader => {
    if (compression === 'deflate') return deflateReader(work, data, storedRowBytes(page));
    if (compression === 'lzw') return new LzwReader(data);
    return compression === 'packbits' ? packBitsReader(data) : storedReader(data);
  };
  return area(page.subsampling) > 1 ? () => withFullChroma(work, open(), page) : open;
}

async function readPage(file: Uint8Array, page: TiffPage, job: Job): Promise<Frame> {
  if (isFax(page.compression)) return readFax(await job.engines.vips(), job, file, page);
  return readSamples(job.work, page, file.length, await readerFactory(file, page, job));
}

/** The frame has the stored size. Where pixels are not square, the pipeline's resizer stretches it. */
export const decodeTiff: Decoder = async ({ bytes, profile }, request, job) => {
  const page = parseTiffPage(ByteReader.of(bytes), request.frames.first, job.warn);
  checkColorFields(page);
  const frame = interpretSamples(job.work, await readPage(bytes, page, job), page);
  if (page.photometric !== 'cmyk') return { frames: [frame] };
  return { frames: [convertFrameToSrgb(await job.engines.vips(), job, frame, profile, 'cmyk')], color: {} };
};
