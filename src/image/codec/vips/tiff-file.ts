// Wraps coded data in a TIFF of our own making, so that libtiff sees one page and no tags but ours.
import { ByteWriter } from '../../bytes/byte-writer.js';
import { concatBytes } from '../../bytes/span.js';
import { FieldType } from '../../header/ifd.js';

/** The data lies at this offset. */
export const TIFF_HEADER_BYTES = 8;

/** Gives a header, the data, then the lists and the directory. A tag with no values is left out. */
export function tiffFile(data: Uint8Array, fields: Record<number, number[]>): Uint8Array {
  const entries = Object.entries(fields).filter(([, values]) => values.length > 0);
  const lists = new ByteWriter().skip(data.length % 2);
  const directory = new ByteWriter().u16(entries.length);
  const end = (): number => TIFF_HEADER_BYTES + data.length + lists.length;
  for (const [tag, values] of entries) {
    directory.u16(Number(tag)).u16(FieldType.long).u32(values.length);
    if (values.length > 1) directory.u32(end());
    for (const value of values) (values.length > 1 ? lists : directory).u32(Math.min(value, 0xffffffff));
  }
  const header = new ByteWriter().latin1('MM').u16(42).u32(end());
  return concatBytes([header.finish(), data, lists.finish(), directory.u32(0).finish()]);
}
