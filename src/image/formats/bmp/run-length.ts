// RLE4, RLE8 and OS/2's RLE24.
import { malformed } from '../../../errors.js';
import type { ByteReader } from '../../bytes/byte-reader.js';
import type { Workspace } from '../../kernels/workspace.js';
import { rowAddress, type Raster } from '../../raster/raster.js';
import type { BmpStructure } from './parser.js';

const Escape = { endOfLine: 0, endOfBitmap: 1, move: 2 } as const;

/** `palette` holds 256 colours as 0xRRGGBB. Pixels that the runs pass over stay black, as Windows leaves them. */
export function drawRuns(
  work: Workspace,
  data: ByteReader,
  { bitCount, topDown }: BmpStructure,
  palette: Uint32Array,
  canvas: Raster,
): void {
  let x = 0;
  let y = 0;
  const readValue = (): number => (bitCount === 24 ? data.u24() : data.u8());
  const put = (value: number, position: number): void => {
    const color =
      bitCount === 24 ? value : palette[bitCount === 8 ? value : position % 2 === 0 ? value >> 4 : value & 15]!;
    // Encoders pad a row out to whole words.
    if (x >= canvas.width) return;
    const at = rowAddress(canvas, topDown ? y : canvas.height - 1 - y) + 3 * x++;
    work.bytes[at] = color >> 16;
    work.bytes[at + 1] = color >> 8;
    work.bytes[at + 2] = color;
  };
  while (y < canvas.height && !(y === canvas.height - 1 && x === canvas.width)) {
    const count = data.u8();
    const value = count > 0 ? readValue() : data.u8();
    if (count > 0) for (let i = 0; i < count && x < canvas.width; i++) put(value, i);
    else if (value === Escape.endOfBitmap) return;
    else if (value === Escape.endOfLine) {
      x = 0;
      y = y + 1;
      work.checkStop();
    } else if (value === Escape.move) {
      x = x + data.u8();
      y = y + data.u8();
      if (x > canvas.width) throw malformed('a BMP run starts outside the picture');
    } else {
      const start = data.position;
      for (let i = 0, literal = 0; i < value; i++)
        put((literal = bitCount === 4 && i % 2 === 1 ? literal : readValue()), i);
      data.skip(Math.min((data.position - start) % 2, data.remaining));
    }
  }
}
