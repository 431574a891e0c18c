// Reads chunks that are each a JPEG or a WebP of their own.
import { malformed, PixelgateError, unsupported } from '../../../../errors.js';
import { ByteReader } from '../../../bytes/byte-reader.js';
import { concatBytes, sliceSpan } from '../../../bytes/span.js';
import type { Job } from '../../../codec/codec.js';
import type { VipsEngine } from '../../../codec/engines.js';
import { formatSize, wholeOf, type Size } from '../../../geometry.js';
import { crop } from '../../../raster/arrange.js';
import { withChannels } from '../../../raster/convert.js';
import { rowAddresses, type Frame } from '../../../raster/raster.js';
import { interleaved, withPlainSampling } from '../../jpeg/decoder/fused-decoder.js';
import { readStructure } from '../../jpeg/decoder/scans.js';
import { findFrameDefect, parseJpegHeader } from '../../jpeg/parser/describe.js';
import { readBitstream } from '../../webp/bitstream.js';
import { parseWebp } from '../../webp/parser.js';
import { Tag, type TiffPage } from '../parser/page.js';
import type { ChunkReader } from './chunk-reader.js';

/** Some writers pad a chunk to whole MCUs, whose side is at most this. */
const MAX_PADDING = 32;
const MARKER_BYTES = 2;

type OpenChunk = (bytes: Uint8Array) => Frame & Partial<Disposable>;

/** Limits were applied to the size that the directory gives, so a chunk may not be much larger. */
function expectChunkSize(found: Size, { chunk, isTiled, tiff, fields }: TiffPage): void {
  const statedRows = isTiled ? 0 : (tiff.integer(fields.get(Tag.rowsPerStrip)) ?? 0);
  // A page may be shorter than one strip, which some writers code whole all the same.
  const maxHeight = Math.max(chunk.height, Math.min(statedRows, 2 * chunk.height)) + MAX_PADDING;
  if (found.width < chunk.width || found.width > chunk.width + MAX_PADDING || found.height > maxHeight)
    throw malformed(`the TIFF's chunks are ${formatSize(chunk)}, but one holds ${formatSize(found)}`);
}

function frameReader({ work }: Job, file: Uint8Array, page: TiffPage, open: OpenChunk): ChunkReader {
  let frame: ReturnType<OpenChunk> | undefined;
  let rows: Generator<number> | undefined;
  const close = (): void => {
    rows?.return(undefined);
    frame?.[Symbol.dispose]?.();
    frame = rows = undefined;
  };
  return {
    start(span) {
      close();
      frame = open(sliceSpan(file, span));
      rows = rowAddresses(crop(frame, wholeOf({ width: page.chunk.width, height: frame.height })));
    },
    read(row) {
      const { done, value } = rows!.next();
      if (!done) work.bytes.copyWithin(row.byteOffset, value, value + row.length);
      return !done;
    },
    // Decoders check a stream, and free what they hold, once it is read to its end.
    finish: () => void Array.from(rows!),
    [Symbol.dispose]: close,
  };
}

/** TIFF Technical Note 2. The tables may be stored once, as a JPEG with no picture. YCbCr comes out as RGB. */
export function jpegReader(job: Job, file: Uint8Array, page: TiffPage): ChunkReader {
  const field = page.fields.get(Tag.jpegTables);
  const tables = field && page.tiff.value(field).bytes().subarray(0, -MARKER_BYTES);
  return frameReader(job, file, page, (chunk) => {
    const bytes = tables && tables.length > 0 ? concatBytes([tables, chunk.subarray(MARKER_BYTES)]) : chunk;
    const frame = withPlainSampling(parseJpegHeader(ByteReader.of(bytes), job.warn).frame);
    const defect = frame.arithmetic ? unsupported('Arithmetic-coded JPEG in a TIFF').problem : findFrameDefect(frame);
    if (defect) throw new PixelgateError(defect);
    if (frame.components.length !== (page.isPlanar ? 1 : page.samples) || frame.height === 0)
      throw malformed('the TIFF and its JPEG data disagree on the channels or the size');
    expectChunkSize(frame, page);
    const jpeg = { bytes, frame, structure: readStructure(bytes, frame, job.warn) };
    return interleaved(jpeg, wholeOf(frame), frame, job, page.photometric === 'ycbcr');
  });
}

export function webpReader(job: Job, vips: VipsEngine, file: Uint8Array, page: TiffPage): ChunkReader {
  return frameReader(job, file, page, (bytes) => {
    const { frames, defect } = parseWebp(ByteReader.of(bytes), job.warn);
    if (defect) throw new PixelgateError(defect);
    const { stream } = frames[0]!;
    expectChunkSize(stream, page);
    const frame = readBitstream(vips, job, bytes, stream);
    return { ...withChannels(job.work, frame, page.samples), [Symbol.dispose]: frame[Symbol.dispose] };
  });
}
