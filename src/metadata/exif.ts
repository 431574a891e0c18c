// Builds a new EXIF block from the fields that a policy keeps. No offset or unparsed byte of the old one survives.
import { Budget } from '../bytes/budget.js';
import { ByteReader, type ByteOrder } from '../bytes/byte-reader.js';
import { ByteWriter } from '../bytes/byte-writer.js';
import type { Size } from '../geometry.js';
import { FieldType, TiffStructure, type Field } from '../identify/ifd.js';
import { EXIF_PREFIX, forgiving, GPS_DIRECTORY_TAG, MAX_EXIF_FIELDS, ORIENTATION_TAG } from '../identify/metadata.js';
import type { Warn } from '../warnings.js';
import { MAX_METADATA_BYTES, type Policy } from './policy.js';

const Tag = { exifDirectory: 0x8769, colorSpace: 0xa001, pixelWidth: 0xa002, pixelHeight: 0xa003 } as const;
const ENTRY_BYTES = 12;
const INLINE_BYTES = 4;
const UNCALIBRATED = 0xffff;

function range(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, i) => first + i);
}

const AUTHOR_TAGS = [0x013b, 0x8298, 0x9c9d]; // Artist, Copyright, XPAuthor
// prettier-ignore
const SAFE_TAGS = new Set([
  ...AUTHOR_TAGS,
  0x010e, 0x010f, 0x0110, 0x0131, 0x0132, 0x4746, // description, make, model, software, date, rating
  0x011a, 0x011b, 0x0128, // resolution
  0x829a, 0x829d, 0x8822, 0x8827, ...range(0x8830, 0x8835), // exposure and sensitivity
  0x9000, 0x9003, 0x9004, ...range(0x9010, 0x9012), ...range(0x9290, 0x9292), // version, dates, their zones and fractions
  ...range(0x9201, 0x920a), 0xa217, 0xa300, 0xa301, ...range(0xa401, 0xa40a), 0xa40c, // how the shot was taken
  ...range(0xa432, 0xa434), // the lens, less its serial number
]);
// How the old file stored its pixels, pointers into it, and other kinds of metadata that ride in TIFF tags.
// prettier-ignore
const STALE_TAGS = new Set([
  ...range(0x00fe, 0x010a), 0x0111, ...range(0x0115, 0x0119), 0x011c, ...range(0x0120, 0x0125), 0x0129, 0x012d,
  ...range(0x013d, 0x015b), ...range(0x0200, 0x0214), 0x02bc, 0x83bb, 0x8649, 0x8773, 0x935c, 0xa005, 0xa500,
  Tag.exifDirectory, GPS_DIRECTORY_TAG,
]);

interface Entry {
  type: number;
  count: number;
  value: Uint8Array;
}

type Entries = Map<number, Entry>;

/** What the output is, for the fields that describe it. */
export interface OutputFacts extends Size {
  isSrgb: boolean;
}

function keeps(policy: Policy, tag: number): boolean {
  return policy === 'all' ? !STALE_TAGS.has(tag) : policy === 'safe' ? SAFE_TAGS.has(tag) : AUTHOR_TAGS.includes(tag);
}

function numberEntry(order: ByteOrder, type: number, value: number): Entry {
  const out = new ByteWriter(order);
  return { type, count: 1, value: (type === FieldType.short ? out.u16(value) : out.u32(value)).finish() };
}

/** Writes a directory at the end of `out`, and after it the directories that it points to. */
function writeDirectory(out: ByteWriter, entries: Entries, children: [tag: number, entries: Entries][]): void {
  const linked = children.filter(([, child]) => child.size > 0);
  const tags = [...entries.keys(), ...linked.map(([tag]) => tag)].sort((a, b) => a - b);
  const start = out.u16(tags.length).position;
  out.skip(ENTRY_BYTES * tags.length + 4);
  tags.forEach((tag, index) => {
    const entry = entries.get(tag);
    const end = out.length;
    out
      .seek(start + ENTRY_BYTES * index)
      .u16(tag)
      .u16(entry?.type ?? FieldType.long)
      .u32(entry?.count ?? 1);
    if (entry && entry.value.length <= INLINE_BYTES) return void out.bytes(entry.value);
    out.u32(end).seek(end);
    if (entry) out.bytes(entry.value).skip(entry.value.length % 2);
    else writeDirectory(out, linked.find(([childTag]) => childTag === tag)![1], []);
  });
}

export function rebuildExif(
  block: Uint8Array,
  policy: Policy,
  output: OutputFacts,
  warn: Warn,
): Uint8Array | undefined {
  const source = ByteReader.of(block);
  source.consume(EXIF_PREFIX);
  const tiff = new TiffStructure(source.window(), new Budget('EXIF fields', MAX_EXIF_FIELDS));
  let room = MAX_METADATA_BYTES;
  const read = (position: number | undefined, wanted: (tag: number) => boolean): [Entries, Map<number, Field>] => {
    const [entries, fields]: [Entries, Map<number, Field>] = [new Map(), new Map()];
    if (position) forgiving(warn, () => tiff.readDirectory(position, fields));
    for (const field of fields.values()) {
      if (!wanted(field.tag) || field.type > FieldType.double) continue;
      const value = forgiving(warn, () => tiff.value(field).bytes());
      if (value && value.length > room) warn('metadata_dropped');
      else if (value) entries.set(field.tag, { type: field.type, count: field.count, value });
      room -= entries.get(field.tag)?.value.length ?? 0;
    }
    return [entries, fields];
  };
  const [main, fields] = read(tiff.firstDirectory, (tag) => keeps(policy, tag));
  const pointer = (tag: number): number | undefined => forgiving(warn, () => tiff.integer(fields.get(tag)));
  const [camera] = read(pointer(Tag.exifDirectory), (tag) => keeps(policy, tag));
  const [gps] = read(policy === 'all' ? pointer(GPS_DIRECTORY_TAG) : undefined, () => true);
  if (main.size + camera.size + gps.size === 0) return undefined;

  const { order } = tiff;
  main.set(ORIENTATION_TAG, numberEntry(order, FieldType.short, 1));
  camera.delete(ORIENTATION_TAG);
  if (camera.size > 0) {
    camera.set(Tag.colorSpace, numberEntry(order, FieldType.short, output.isSrgb ? 1 : UNCALIBRATED));
    camera.set(Tag.pixelWidth, numberEntry(order, FieldType.long, output.width));
    camera.set(Tag.pixelHeight, numberEntry(order, FieldType.long, output.height));
  }
  const out = new ByteWriter(order)
    .latin1(order === 'little' ? 'II' : 'MM')
    .u16(42)
    .u32(8);
  writeDirectory(out, main, [
    [Tag.exifDirectory, camera],
    [GPS_DIRECTORY_TAG, gps],
  ]);
  return out.finish();
}
