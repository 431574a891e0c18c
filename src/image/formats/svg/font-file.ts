// What a TrueType or OpenType file is called, and which characters it has. Fonts are the operator's, and are trusted.
import { unsupported } from '../../../errors.js';
import { ByteReader } from '../../bytes/byte-reader.js';
import type { Font } from '../../codec/engines.js';

const NameId = { family: 1, typographicFamily: 16 } as const;
const Platform = { unicode: 0, windows: 3 } as const;
export const CmapFormat = { segments: 4, groups: 12 } as const;
const OUTLINE_TABLES = ['glyf', 'CFF ', 'CFF2'];

type Range = Font['ranges'][number];

function readTables(file: ByteReader, start: number): Map<string, ByteReader> {
  const directory = file.fork().seek(start + 4);
  const count = directory.u16();
  directory.skip(6); // searchRange, entrySelector and rangeShift
  return new Map(
    Array.from({ length: count }, () => [
      directory.latin1(4),
      file.fork().seek(directory.skip(4).u32()).window(directory.u32()),
    ]),
  );
}

/** Gives the tables of each font in the file. */
export function facesIn(file: ByteReader): Map<string, ByteReader>[] {
  const starts = file.consume('ttcf') ? Array.from({ length: file.skip(4).u32() }, () => file.u32()) : [0];
  return starts.map((start) => readTables(file, start));
}

/** resvg knows a font by its typographic family where it has one. */
function familiesIn(table: ByteReader): string[] {
  const count = table.skip(2).u16();
  const storage = table.u16();
  const records = Array.from({ length: count }, () => ({
    platform: table.u16(),
    id: table.skip(4).u16(), // after encodingID and languageID
    length: table.u16(),
    offset: table.u16(),
  })).filter(({ platform }) => platform === Platform.unicode || platform === Platform.windows);
  const wanted = records.some(({ id }) => id === NameId.typographicFamily) ? NameId.typographicFamily : NameId.family;
  return records
    .filter(({ id }) => id === wanted)
    .map(({ offset, length }) => new TextDecoder('utf-16be').decode(table.seek(storage + offset).bytes(length)));
}

function segmentRanges(subtable: ByteReader): Range[] {
  const count = subtable.skip(4).u16() / 2; // after length and language
  const ends = Array.from({ length: count }, (_, index) => subtable.skip(index === 0 ? 6 : 0).u16());
  subtable.skip(2); // reservedPad
  return ends.map((end) => [subtable.u16(), end]);
}

function groupRanges(subtable: ByteReader): Range[] {
  return Array.from({ length: subtable.skip(10).u32() }, () => {
    const group = subtable.window(12);
    return [group.u32(), group.u32()];
  });
}

function rangesIn(table: ByteReader): Range[] {
  const offsets = new Set(Array.from({ length: table.skip(2).u16() }, () => table.skip(4).u32()));
  return [...offsets].flatMap((offset) => {
    const format = table.seek(offset).u16();
    return format === CmapFormat.segments
      ? segmentRanges(table)
      : format === CmapFormat.groups
        ? groupRanges(table)
        : [];
  });
}

/** A collection counts as one font with all the names and characters of its members. */
export function readFont(bytes: Uint8Array): Font {
  const faces = facesIn(ByteReader.of(bytes));
  if (
    !faces.every((tables) => tables.has('name') && tables.has('cmap') && OUTLINE_TABLES.some((tag) => tables.has(tag)))
  )
    throw unsupported('A font without outlines');
  return {
    bytes,
    families: [...new Set(faces.flatMap((tables) => familiesIn(tables.get('name')!)))],
    ranges: faces.flatMap((tables) => rangesIn(tables.get('cmap')!)),
  };
}
