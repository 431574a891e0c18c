// Builds a new EXIF block from the fields that a policy keeps. No offset or unparsed byte of the old one survives.
import { Budget } from '../bytes/budget.js';
import { ByteReader, type ByteOrder } from '../bytes/byte-reader.js';
import { ByteWriter } from '../bytes/byte-writer.js';
import { UPRIGHT } from '../geometry.js';
import {
  COLOR_SPACE_TAG,
  ColorSpace,
  EXIF_DIRECTORY_TAG,
  GPS_DIRECTORY_TAG,
  ORIENTATION_TAG,
  ResolutionTag,
  ResolutionUnit,
} from '../header/exif-facts.js';
import { FieldType, TiffStructure, type Field } from '../header/ifd.js';
import { EXIF_PREFIX, MAX_EXIF_FIELDS } from '../header/metadata-summary.js';
import type { Warn } from '../warnings.js';
import { GPS_FIELDS, PICTURE_FIELDS, STALE_TAGS, type FieldRule } from './exif-tags.js';
import { fractionEntry, integerEntry, rebuildValue, type Entry } from './exif-values.js';
import { allows, MAX_SEGMENT_METADATA_BYTES, unlessLost, type OutputDescription, type Policy } from './policy.js';

const PixelSizeTag = { width: 0xa002, height: 0xa003 } as const;
const ENTRY_BYTES = 12;
const INLINE_BYTES = 4;

type Entries = Map<number, Entry>;

interface Directories {
  order: ByteOrder;
  main: Entries;
  camera: Entries;
  gps: Entries;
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

function readDirectories(block: Uint8Array, policy: Policy, warn: Warn): Directories {
  const source = ByteReader.of(block);
  source.consume(EXIF_PREFIX);
  const tiff = new TiffStructure(source.window(), new Budget('EXIF fields', MAX_EXIF_FIELDS));
  const fieldsAt = (position: number | undefined): Map<number, Field> => {
    const fields = new Map<number, Field>();
    if (position) unlessLost(warn, () => tiff.readDirectory(position, fields));
    return fields;
  };
  const keep = (fields: Map<number, Field>, rules: Map<number, FieldRule>): Entries => {
    const entries: Entries = new Map();
    for (const [tag, field] of fields) {
      const rule = rules.get(tag);
      if (STALE_TAGS.has(tag) || !allows(policy, rule?.policy ?? 'all')) continue;
      const entry = rule && unlessLost(warn, () => rebuildValue(tiff, field, rule.form));
      if (entry) entries.set(tag, entry);
      else warn('metadata_dropped');
    }
    return entries;
  };
  const first = fieldsAt(tiff.firstDirectory);
  const below = (tag: number): Map<number, Field> => fieldsAt(unlessLost(warn, () => tiff.integer(first.get(tag))));
  return {
    order: tiff.order,
    main: keep(first, PICTURE_FIELDS),
    camera: keep(below(EXIF_DIRECTORY_TAG), PICTURE_FIELDS),
    gps: policy === 'all' ? keep(below(GPS_DIRECTORY_TAG), GPS_FIELDS) : new Map(),
  };
}

/** Drops the longest values until the rest fits a JPEG segment, which is as much as any reader expects. */
function fitSegment(directories: Entries[], warn: Warn): void {
  const all = directories.flatMap((entries) => [...entries].map(([tag, { value }]) => ({ entries, tag, value })));
  let room = MAX_SEGMENT_METADATA_BYTES;
  for (const { entries, tag, value } of all.sort((a, b) => a.value.length - b.value.length)) {
    room -= ENTRY_BYTES + value.length + 1;
    if (room >= 0) continue;
    entries.delete(tag);
    warn('metadata_dropped');
  }
}

/** Without a block, the result holds only what `output` gives. */
export function rebuildExif(
  block: Uint8Array | undefined,
  policy: Policy,
  output: OutputDescription,
  warn: Warn,
): Uint8Array | undefined {
  const found = block && unlessLost(warn, () => readDirectories(block, policy, warn));
  const { order, main, camera, gps }: Directories = found ?? {
    order: 'big',
    main: new Map(),
    camera: new Map(),
    gps: new Map(),
  };
  fitSegment([main, camera, gps], warn);
  if (output.resolution) {
    main.set(ResolutionTag.across, fractionEntry(order, output.resolution.across));
    main.set(ResolutionTag.down, fractionEntry(order, output.resolution.down));
    main.set(ResolutionTag.unit, integerEntry(order, FieldType.short, ResolutionUnit.inch));
  }
  if (main.size + camera.size + gps.size === 0) return undefined;

  main.set(ORIENTATION_TAG, integerEntry(order, FieldType.short, UPRIGHT));
  if (camera.size > 0) {
    const space = output.isSrgb ? ColorSpace.srgb : ColorSpace.uncalibrated;
    camera.set(COLOR_SPACE_TAG, integerEntry(order, FieldType.short, space));
    camera.set(PixelSizeTag.width, integerEntry(order, FieldType.long, output.width));
    camera.set(PixelSizeTag.height, integerEntry(order, FieldType.long, output.height));
  }
  const out = new ByteWriter(order)
    .latin1(order === 'little' ? 'II' : 'MM')
    .u16(42)
    .u32(8);
  writeDirectory(out, main, [
    [EXIF_DIRECTORY_TAG, camera],
    [GPS_DIRECTORY_TAG, gps],
  ]);
  return out.finish();
}
