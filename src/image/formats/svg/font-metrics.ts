// The widths and heights of a font's letters, for breaking a label into lines. resvg still shapes each line.
import { ByteReader } from '../../bytes/byte-reader.js';
import type { Font } from '../../codec/engines.js';
import { CmapFormat, facesIn } from './font-file.js';

/** All of these are in ems. */
export interface FontMetrics {
  isBold: boolean;
  isItalic: boolean;
  ascent: number;
  descent: number;
  lineGap: number;
  widthOf(character: string): number;
}

const Offset = { unitsPerEm: 18, macStyle: 44, ascender: 4, numberOfHMetrics: 34 } as const;
const MacStyle = { bold: 1, italic: 2 } as const;
/** Most characters that a Latin font lacks are Chinese, Japanese or emoji, which are square. */
const MISSING_WIDTH = 1;

/** Looks a character up in a `cmap` subtable of segments. 0 is the glyph for a missing one. */
function glyphOf(subtable: ByteReader, code: number): number {
  const listBytes = subtable.seek(6).u16();
  const ends = 14;
  const starts = ends + listBytes + 2;
  for (let at = 0; at < listBytes; at += 2) {
    if (code > subtable.seek(ends + at).u16()) continue;
    const index = code - subtable.seek(starts + at).u16();
    if (index < 0) return 0;
    const delta = subtable.seek(starts + listBytes + at).u16();
    const rangeAt = starts + 2 * listBytes + at;
    const range = subtable.seek(rangeAt).u16();
    const glyph = range === 0 ? code : subtable.seek(rangeAt + range + 2 * index).u16();
    return glyph && (glyph + delta) & 0xffff;
  }
  return 0;
}

export function metricsOf({ bytes }: Font): FontMetrics {
  const tables = facesIn(ByteReader.of(bytes))[0]!;
  const [head, hhea, hmtx, cmap] = ['head', 'hhea', 'hmtx', 'cmap'].map((tag) => tables.get(tag)!);
  const em = head!.seek(Offset.unitsPerEm).u16();
  const style = head!.seek(Offset.macStyle).u16();
  const [ascent, descent, lineGap] = [0, 2, 4].map(
    (at) => Math.abs((hhea!.seek(Offset.ascender + at).u16() << 16) >> 16) / em,
  );
  const lastMetric = hhea!.seek(Offset.numberOfHMetrics).u16() - 1;
  const offsets = Array.from({ length: cmap!.seek(2).u16() }, () => cmap!.skip(4).u32());
  const offset = offsets.find((at) => cmap!.seek(at).u16() === CmapFormat.segments);
  const subtable =
    offset &&
    cmap!
      .fork()
      .seek(offset)
      .window(
        cmap!
          .fork()
          .seek(offset + 2)
          .u16(),
      );
  const widths = new Map<string, number>();
  return {
    isBold: !!(style & MacStyle.bold),
    isItalic: !!(style & MacStyle.italic),
    ascent: ascent!,
    descent: descent!,
    lineGap: lineGap!,
    widthOf(character) {
      if (!widths.has(character)) {
        const glyph = subtable && glyphOf(subtable, character.codePointAt(0)!);
        widths.set(character, glyph ? hmtx!.seek(4 * Math.min(glyph, lastMetric)).u16() / em : MISSING_WIDTH);
      }
      return widths.get(character)!;
    },
  };
}
