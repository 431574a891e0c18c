import { concatBytes } from '../../bytes/span.js';
import { stripsOf, type Encoder } from '../../codec/codec.js';
import { rowOf } from '../../raster/raster.js';
import { END_MARKER, MAX_RUN, Op, qoiHeader, RECENT_PIXELS, slotOf, START_PIXEL } from './format.js';

const WORST_PIXEL_BYTES = 5;

/** Gives the wrapping difference of one channel, from -128 to 127. */
function change(pixel: number, previous: number, shift: number): number {
  return (((pixel >> shift) - (previous >> shift)) << 24) >> 24;
}

function within(value: number, reach: number): boolean {
  return value >= -reach && value < reach;
}

class RowEncoder {
  private readonly recent = new Int32Array(RECENT_PIXELS);
  private readonly out: Uint8Array;
  private length = 0;
  private previous = START_PIXEL;
  private run = 0;

  constructor(
    width: number,
    private readonly channels: number,
  ) {
    this.out = new Uint8Array(width * WORST_PIXEL_BYTES + 1);
  }

  /** A run may go on into the next row, unless this is the last. */
  encode(row: Uint8Array, isLast: boolean): Uint8Array {
    this.length = 0;
    for (let at = 0; at < row.length; at += this.channels) {
      const pixel =
        row[at]! |
        (row[at + 1]! << 8) |
        (row[at + 2]! << 16) |
        (this.channels === 4 ? row[at + 3]! << 24 : START_PIXEL);
      if (pixel !== this.previous) {
        this.endRun();
        this.writePixel(pixel);
      } else if (++this.run === MAX_RUN) this.endRun();
    }
    if (isLast) this.endRun();
    return this.out.slice(0, this.length);
  }

  private put(byte: number): void {
    this.out[this.length++] = byte;
  }

  private endRun(): void {
    if (this.run > 0) this.put(Op.run | (this.run - 1));
    this.run = 0;
  }

  private writePixel(pixel: number): void {
    const { previous, recent } = this;
    const slot = slotOf(pixel);
    const red = change(pixel, previous, 0);
    const green = change(pixel, previous, 8);
    const blue = change(pixel, previous, 16);
    const sameAlpha = change(pixel, previous, 24) === 0;
    if (recent[slot] === pixel) this.put(Op.index | slot);
    else if (sameAlpha && within(red, 2) && within(green, 2) && within(blue, 2)) {
      this.put(Op.diff | ((red + 2) << 4) | ((green + 2) << 2) | (blue + 2));
    } else if (sameAlpha && within(green, 32) && within(red - green, 8) && within(blue - green, 8)) {
      this.put(Op.luma | (green + 32));
      this.put(((red - green + 8) << 4) | (blue - green + 8));
    } else {
      this.put(sameAlpha ? Op.rgb : Op.rgba);
      for (let shift = 0; shift < (sameAlpha ? 24 : 32); shift += 8) this.put(pixel >> shift);
    }
    recent[slot] = this.previous = pixel;
  }
}

export const encodeQoi: Encoder = async (image, _settings, job) => {
  const parts = [qoiHeader(image, image.channels).finish()];
  const rows = new RowEncoder(image.width, image.channels);
  for (const strip of stripsOf(image)) {
    for (let y = 0; y < strip.height; y++)
      parts.push(rows.encode(rowOf(job.work, strip, y), parts.length === image.height));
  }
  return concatBytes([...parts, Buffer.from(END_MARKER, 'latin1')]);
};
