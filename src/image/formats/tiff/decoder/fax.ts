// CCITT fax coding is left to libtiff. It sees a directory of our own making, with one page and no other tags.
import type { Job } from '../../../codec/codec.js';
import type { VipsEngine } from '../../../codec/engines.js';
import { expectSize } from '../../../codec/expect-size.js';
import { readFrame, reading, USUAL_ROWS_PER_READ } from '../../../codec/vips/read.js';
import { TIFF_HEADER_BYTES, tiffFile } from '../../../codec/vips/tiff-file.js';
import type { Frame } from '../../../raster/raster.js';
import { readChunkSpans, Tag, type TiffPage } from '../parser/page.js';

const MIN_IS_BLACK = 1;
/** libvips reads longer strips a row at a time. */
const MAX_WHOLE_STRIP_ROWS = 128;

/** The old file is kept whole, as mere data. */
function rebuild(file: Uint8Array, page: TiffPage): Uint8Array {
  const { tiff, fields, chunk, isTiled } = page;
  const spans = readChunkSpans(page, file.length);
  const stated = (tag: number): number[] => tiff.integers(fields.get(tag)).slice(0, 1);
  return tiffFile(file, {
    [Tag.width]: [page.width],
    [Tag.height]: [page.height],
    [Tag.compression]: stated(Tag.compression),
    [Tag.photometric]: [MIN_IS_BLACK],
    [Tag.fillOrder]: stated(Tag.fillOrder),
    [Tag.t4Options]: stated(Tag.t4Options),
    [Tag.t6Options]: stated(Tag.t6Options),
    [Tag.tileWidth]: isTiled ? [chunk.width] : [],
    [isTiled ? Tag.tileLength : Tag.rowsPerStrip]: [chunk.height],
    [isTiled ? Tag.tileOffsets : Tag.stripOffsets]: spans.map(({ offset }) => TIFF_HEADER_BYTES + offset),
    [isTiled ? Tag.tileByteCounts : Tag.stripByteCounts]: spans.map(({ length }) => length),
  });
}

function rowsPerRead({ chunk, isTiled }: TiffPage): number {
  if (isTiled) return chunk.height;
  const unit = chunk.height > MAX_WHOLE_STRIP_ROWS ? 1 : chunk.height;
  return Math.max(unit, USUAL_ROWS_PER_READ - (USUAL_ROWS_PER_READ % unit));
}

/** A set bit comes out as 255, whichever shade it stands for. */
export function readFax(vips: VipsEngine, job: Job, file: Uint8Array, page: TiffPage): Frame {
  const rebuilt = rebuild(file, page);
  const image = job.keep(
    reading(() => vips.api.Image.tiffloadBuffer(rebuilt, { access: 'sequential', fail_on: 'error' })),
  );
  expectSize(image, page);
  return readFrame(vips, job, image, { rowsPerRead: rowsPerRead(page) });
}
