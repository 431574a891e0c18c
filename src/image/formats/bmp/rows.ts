// Reads the rows of an uncompressed bitmap, in a BMP or in an icon.
import { BitReader } from '../../bytes/bit-reader.js';
import { ByteReader } from '../../bytes/byte-reader.js';

type RowReader = (data: ByteReader, row: Uint8Array) => void;

export function readPalette(palette: Uint8Array, entryBytes: number): Uint32Array {
  const entries = ByteReader.of(palette, 'little');
  return new Uint32Array(256).map(() => (entries.remaining > 0 ? entries.window(entryBytes).u24() : 0));
}

export function indexedRows(bitCount: number, palette: Uint32Array, channels: number): RowReader {
  return (data, row) => {
    const bits = new BitReader(data);
    for (let at = 0; at < row.length; at += channels) {
      const color = palette[bits.bits(bitCount)]!;
      row[at] = color >> 16;
      row[at + 1] = color >> 8;
      row[at + 2] = color;
    }
  };
}

export function maskedRows(bitCount: number, masks: number[], channels: number): RowReader {
  // A field is scaled where it stands: value / mask is its share of full.
  const scales = masks.map((mask) => (mask === 0 ? 0 : 255 / mask));
  return (data, row) => {
    for (let at = 0; at < row.length; at += channels) {
      const pixel = bitCount === 16 ? data.u16() : bitCount === 24 ? data.u24() : data.u32();
      for (let c = 0; c < channels; c++) row[at + c] = ((pixel & masks[c]!) >>> 0) * scales[c]! + 0.5;
    }
  };
}
