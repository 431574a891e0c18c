import { ByteReader } from '../../bytes/byte-reader.js';
import { sliceSpan } from '../../bytes/span.js';
import type { Decoder } from '../../codec/codec.js';
import { unlessRecovering } from '../../codec/recovering.js';
import { allocateRaster, frameFromRows, frameOf, makeFrame, type Shape } from '../../raster/raster.js';
import { parseBmp, type BmpStructure } from './parser.js';
import { indexedRows, maskedRows, readPalette } from './rows.js';
import { drawRuns } from './run-length.js';

const MISSING_LEVEL = 128;

/** Many writers declare an alpha mask and leave it zero throughout; browsers then show the picture as opaque. */
function usesAlpha(file: ByteReader, { masks, bitCount, pixelOffset }: BmpStructure, pixelBytes: number): boolean {
  if (masks[3] === 0 || pixelOffset > file.length) return false;
  const data = file.fork().seek(pixelOffset);
  for (let left = Math.min(pixelBytes, data.remaining); left >= bitCount / 8; left -= bitCount / 8) {
    if ((data.uint(bitCount / 8) & masks[3]!) !== 0) return true;
  }
  return false;
}

export const decodeBmp: Decoder = async ({ bytes }, _request, job) => {
  const file = ByteReader.of(bytes, 'little');
  const structure = parseBmp(file, job.warn);
  const { width, height, bitCount, pixelOffset, rowBytes } = structure;
  const palette = readPalette(sliceSpan(bytes, structure.palette), structure.paletteEntryBytes);
  const shape: Shape = { width, height, channels: usesAlpha(file, structure, rowBytes * height) ? 4 : 3, sample: 'u8' };
  if (structure.isRunLength) {
    const frame = makeFrame(shape, function* () {
      using canvas = allocateRaster(job.work, shape);
      unlessRecovering(job, () => drawRuns(job.work, file.seek(pixelOffset), structure, palette, canvas));
      yield* frameOf(canvas).strips;
    });
    return { frames: [frame] };
  }
  const readRow =
    bitCount <= 8
      ? indexedRows(bitCount, palette, shape.channels)
      : maskedRows(bitCount, structure.masks, shape.channels);
  const frame = frameFromRows(job.work, shape, (row, y) => {
    const position = pixelOffset + rowBytes * (structure.topDown ? y : height - 1 - y);
    // The top of the picture is the end of the file, so a cut one fails first and must go on.
    if (!unlessRecovering(job, () => readRow(file.seek(position), row))) row.fill(MISSING_LEVEL);
  });
  return { frames: [frame] };
};
