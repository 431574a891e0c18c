// The image file directories of TIFF, which EXIF and MPF use too.
import { malformed } from '../../errors.js';
import type { Budget } from '../bytes/budget.js';
import type { ByteOrder, ByteReader } from '../bytes/byte-reader.js';

// prettier-ignore
export const FieldType = {
  byte: 1, ascii: 2, short: 3, long: 4, rational: 5, signedByte: 6, undefined: 7, signedShort: 8, signedLong: 9,
  signedRational: 10, float: 11, double: 12, ifd: 13, long8: 16, signedLong8: 17, ifd8: 18,
} as const;

const BYTES_BY_TYPE = [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8];
/** Opening a directory is charged to the budget as this many fields. */
const DIRECTORY_COST = 16;
const CLASSIC = 42;
const BIG_TIFF = 43;
/** Panasonic's and Olympus's RAW files are classic TIFFs with these numbers in place of 42. */
const RAW_VERSIONS = [0x55, 0x4f52, 0x5352];

export interface Field {
  tag: number;
  type: number;
  count: number;
  /** The value's position counts from the TIFF header. It is not checked until the value is read. */
  position: number;
  byteLength: number;
}

export interface Directory {
  /** A repeated tag keeps its first value. */
  fields: Map<number, Field>;
  next: number;
}

export class TiffStructure {
  readonly order: ByteOrder;
  readonly firstDirectory: number;
  readonly isBig: boolean;
  private readonly reader: ByteReader;
  private readonly offsetBytes: number;

  /** `source` starts at the TIFF header. */
  constructor(
    source: ByteReader,
    private readonly budget: Budget,
  ) {
    this.order = source.startsWith('II') ? 'little' : 'big';
    this.reader = source.fork(this.order);
    const mark = this.reader.latin1(2);
    const version = this.reader.u16();
    if ((mark !== 'II' && mark !== 'MM') || ![CLASSIC, BIG_TIFF, ...RAW_VERSIONS].includes(version)) {
      throw malformed('a TIFF header is wrong');
    }
    this.isBig = version === BIG_TIFF;
    this.offsetBytes = this.isBig ? 8 : 4;
    this.firstDirectory = this.reader.skip(this.isBig ? 4 : 0).uint(this.offsetBytes);
  }

  /** Adds to `fields` as it goes, so that a caller keeps what came before a cut. */
  readDirectory(position: number, fields = new Map<number, Field>()): Directory {
    const { reader, offsetBytes } = this;
    const count = reader.seek(position).uint(this.isBig ? 8 : 2);
    this.budget.spend(DIRECTORY_COST);
    for (let i = 0; i < count; i++) {
      this.budget.spend();
      const tag = reader.u16();
      const type = reader.u16();
      const valueCount = reader.uint(offsetBytes);
      const byteLength = (BYTES_BY_TYPE[type] ?? 0) * valueCount;
      const inline = reader.position;
      const offset = reader.uint(offsetBytes);
      if (byteLength === 0 || fields.has(tag)) continue;
      fields.set(tag, {
        tag,
        type,
        count: valueCount,
        byteLength,
        position: byteLength > offsetBytes ? offset : inline,
      });
    }
    return { fields, next: reader.remaining >= offsetBytes ? reader.uint(offsetBytes) : 0 };
  }

  value(field: Field): ByteReader {
    return this.reader.seek(field.position).window(field.byteLength);
  }

  /** Reads the first number of an integer field. */
  integer(field: Field | undefined): number | undefined {
    return field && this.value(field).uint(field.byteLength / field.count);
  }

  integers(field: Field | undefined): number[] {
    if (!field) return [];
    this.budget.spend(Math.ceil(field.count / 4));
    const value = this.value(field);
    const numbers: number[] = [];
    for (let i = 0; i < field.count; i++) numbers.push(value.uint(field.byteLength / field.count));
    return numbers;
  }

  /** The first `max` values of a field of any numeric type. A fraction over zero is not finite. */
  numbers(field: Field | undefined, max: number): number[] {
    if (!field) return [];
    const value = this.value(field);
    const readers: Record<number, () => number> = {
      [FieldType.rational]: () => value.u32() / value.u32(),
      [FieldType.signedRational]: () => value.i32() / value.i32(),
      [FieldType.float]: () => value.f32(),
      [FieldType.double]: () => value.f64(),
    };
    const read = readers[field.type] ?? ((): number => value.uint(field.byteLength / field.count));
    return Array.from({ length: Math.min(field.count, max) }, read);
  }
}
