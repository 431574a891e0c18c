import { truncated } from '../../../errors.js';
import { ByteReader } from '../../bytes/byte-reader.js';
import type { Decoder } from '../../codec/codec.js';
import { frameFromRows } from '../../raster/raster.js';
import { END_MARKER, Op, OP_MASK, RECENT_PIXELS, slotOf, START_PIXEL } from './format.js';
import { QOI_HEADER_BYTES } from './parser.js';

function shifted(pixel: number, red: number, green: number, blue: number): number {
  return (
    ((pixel + red) & 0xff) |
    ((((pixel >> 8) + green) & 0xff) << 8) |
    ((((pixel >> 16) + blue) & 0xff) << 16) |
    (pixel & START_PIXEL)
  );
}

export const decodeQoi: Decoder = async ({ bytes, info }, _request, job) => {
  const data = ByteReader.of(bytes, 'little').skip(QOI_HEADER_BYTES);
  const recent = new Int32Array(RECENT_PIXELS);
  let pixel = START_PIXEL;
  let run = 0;

  const readOp = (): void => {
    const op = data.u8();
    const kind = op & OP_MASK;
    // The end marker would read as seven more pixels.
    if (op === 0 && data.startsWith(END_MARKER.slice(1)))
      throw truncated('the QOI pixel data ends before the picture does');
    if (op === Op.rgba) pixel = data.i32();
    else if (op === Op.rgb) pixel = data.u24() | (pixel & START_PIXEL);
    else if (kind === Op.index) pixel = recent[op]!;
    else if (kind === Op.diff) pixel = shifted(pixel, ((op >> 4) & 3) - 2, ((op >> 2) & 3) - 2, (op & 3) - 2);
    else if (kind === Op.run) run = op & ~OP_MASK;
    else {
      const green = (op & ~OP_MASK) - 32;
      const others = data.u8();
      pixel = shifted(pixel, green + (others >> 4) - 8, green, green + (others & 15) - 8);
    }
    recent[slotOf(pixel)] = pixel;
  };

  const { width, height, channels } = info;
  const frame = frameFromRows(job.work, { width, height, channels, sample: 'u8' }, (row, y) => {
    for (let at = 0; at < row.length; at += channels) {
      if (run > 0) run--;
      else readOp();
      row[at] = pixel;
      row[at + 1] = pixel >> 8;
      row[at + 2] = pixel >> 16;
      if (channels === 4) row[at + 3] = pixel >> 24;
    }
    if (y === height - 1 && !data.startsWith(END_MARKER)) job.warn('end_marker_missing');
  });
  return { frames: [frame] };
};
