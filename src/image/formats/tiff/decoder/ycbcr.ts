// YCbCr that is not inside JPEG data (TIFF 6.0, section 21).
import type { Workspace } from '../../../kernels/workspace.js';
import { mapFloatRows, withSample } from '../../../raster/convert.js';
import type { Frame } from '../../../raster/raster.js';
import { storedRowBytes, Tag, type TiffPage } from '../parser/page.js';
import type { ChunkReader } from './chunk-reader.js';

const BT601_LUMA = [0.299, 0.587, 0.114];
const FULL_RANGE = [0, 255, 128, 255, 128, 255];
const CHROMA_RANGE = 127 / 255;

/** Subsampled pixels are stored in blocks: their luma samples, then one Cb and one Cr. This gives three samples each. */
export function withFullChroma(work: Workspace, inner: ChunkReader, page: TiffPage): ChunkReader {
  const { width: across, height: down } = page.subsampling;
  const lumaBytes = across * down;
  const blocks = work.allocate(storedRowBytes(page));
  let y = 0;
  return {
    start(span) {
      inner.start(span);
      y = 0;
    },
    read(row) {
      const { bytes } = blocks;
      if (y % down === 0 && !inner.read(bytes)) return false;
      const lumaStart = (y++ % down) * across;
      for (let x = 0; x < page.chunk.width; x++) {
        const block = Math.floor(x / across) * (lumaBytes + 2);
        row[3 * x] = bytes[block + lumaStart + (x % across)]!;
        row[3 * x + 1] = bytes[block + lumaBytes]!;
        row[3 * x + 2] = bytes[block + lumaBytes + 1]!;
      }
      return true;
    },
    finish: () => inner.finish?.(),
    [Symbol.dispose]() {
      blocks[Symbol.dispose]();
      inner[Symbol.dispose]?.();
    },
  };
}

export function ycbcrToRgb(work: Workspace, frame: Frame, { tiff, fields }: TiffPage): Frame {
  const statedOr = (tag: number, usual: number[]): number[] => {
    const stated = tiff.numbers(fields.get(tag), usual.length);
    return stated.length === usual.length && stated.every(Number.isFinite) ? stated : usual;
  };
  const [red, green, blue] = statedOr(Tag.ycbcrCoefficients, BT601_LUMA) as [number, number, number];
  const codes = statedOr(Tag.referenceBlackWhite, FULL_RANGE).map((code) => code / 255);
  const scaled = (value: number, channel: number): number =>
    (value - codes[2 * channel]!) / (codes[2 * channel + 1]! - codes[2 * channel]!);
  const converted = mapFloatRows(work, frame, (address) => {
    const row = new Float32Array(work.bytes.buffer, address, frame.width * frame.channels);
    for (let at = 0; at < row.length; at += frame.channels) {
      const luma = scaled(row[at]!, 0);
      const b = luma + (2 - 2 * blue) * CHROMA_RANGE * scaled(row[at + 1]!, 1);
      const r = luma + (2 - 2 * red) * CHROMA_RANGE * scaled(row[at + 2]!, 2);
      row[at] = r;
      row[at + 1] = (luma - red * r - blue * b) / green;
      row[at + 2] = b;
    }
  });
  return withSample(work, converted, 'u8');
}
