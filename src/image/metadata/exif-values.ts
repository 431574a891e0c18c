// Parses the value of an EXIF field, and writes it again in its proper form.
import type { ByteOrder } from '../bytes/byte-reader.js';
import { ByteWriter } from '../bytes/byte-writer.js';
import { concatBytes } from '../bytes/span.js';
import { FieldType, type Field, type TiffStructure } from '../header/ifd.js';
import { COPYRIGHT_TAG, type FieldForm } from './exif-tags.js';
import { MAX_SEGMENT_METADATA_BYTES } from './policy.js';
import { cleanText, cleanTextBytes, decodeUtf16, isEncodedData } from './text.js';

const ENCODING_NAME_BYTES = 8;
const UNICODE_COMMENT = 'UNICODE\0';
const ASCII_COMMENT = 'ASCII\0\0\0';
const FRACTION_DENOMINATOR = 1000;
const MAX_NUMERATOR = 0xffffffff;
const ZERO = Uint8Array.of(0);

export interface Entry {
  type: number;
  count: number;
  value: Uint8Array;
}

export function integerEntry(order: ByteOrder, type: number, value: number): Entry {
  const out = new ByteWriter(order);
  return { type, count: 1, value: (type === FieldType.short ? out.u16(value) : out.u32(value)).finish() };
}

export function fractionEntry(order: ByteOrder, value: number): Entry {
  const numerator = Math.min(MAX_NUMERATOR, Math.round(value * FRACTION_DENOMINATOR));
  return {
    type: FieldType.rational,
    count: 1,
    value: new ByteWriter(order).u32(numerator).u32(FRACTION_DENOMINATOR).finish(),
  };
}

function bytesEntry(type: number, ...parts: (Uint8Array | undefined)[]): Entry | undefined {
  if (!parts.every((part) => part !== undefined)) return undefined;
  const value = concatBytes(parts);
  return { type, count: value.length, value };
}

function cleanUtf16(bytes: Uint8Array, isBigEndian: boolean): Uint8Array | undefined {
  const text = cleanText(decodeUtf16(bytes, isBigEndian));
  const units = Buffer.from(text, 'utf16le');
  return isEncodedData(text) ? undefined : isBigEndian ? units.swap16() : units;
}

/** A copyright has two texts: the photographer's, then the editor's. */
function textEntry(tag: number, bytes: Uint8Array): Entry | undefined {
  const second = tag === COPYRIGHT_TAG ? bytes.indexOf(0) + 1 : 0;
  const editor = second > 0 && bytes[second] ? [cleanTextBytes(bytes.subarray(second)), ZERO] : [];
  return bytesEntry(FieldType.ascii, cleanTextBytes(bytes), ZERO, ...editor);
}

function commentEntry(bytes: Uint8Array, order: ByteOrder): Entry | undefined {
  const name = Buffer.from(bytes.subarray(0, ENCODING_NAME_BYTES)).toString('latin1');
  // Many phones leave the name of the encoding out.
  const text = name.includes('\0') ? bytes.subarray(ENCODING_NAME_BYTES) : bytes;
  return name === UNICODE_COMMENT
    ? bytesEntry(FieldType.undefined, Buffer.from(name), cleanUtf16(text, order === 'big'))
    : bytesEntry(FieldType.undefined, Buffer.from(ASCII_COMMENT), cleanTextBytes(text));
}

/** Writes a field's value anew, or gives undefined if the field does not have this form. */
export function rebuildValue(tiff: TiffStructure, field: Field, form: FieldForm): Entry | undefined {
  const { tag, type, count, byteLength } = field;
  if (byteLength > MAX_SEGMENT_METADATA_BYTES) return undefined;
  const bytes = tiff.value(field).bytes();
  // Every bit pattern is a number, so checking the type and the count is all the parsing that there is.
  if (typeof form === 'number')
    return type <= FieldType.double && type !== FieldType.ascii && count <= form
      ? { type, count, value: bytes }
      : undefined;
  if (byteLength !== count) return undefined;
  switch (form) {
    case 'text':
      return textEntry(tag, bytes);
    case 'utf16':
      return bytesEntry(FieldType.byte, cleanUtf16(bytes, false), ZERO, ZERO);
    case 'comment':
      return commentEntry(bytes, tiff.order);
    case 'version':
      return /^\d{4}\0?$/.test(Buffer.from(bytes).toString('latin1'))
        ? bytesEntry(FieldType.undefined, bytes.subarray(0, 4))
        : undefined;
  }
}
