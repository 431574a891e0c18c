// Writes a new ICC profile from the numbers of an old one. Its text, its private tags and its spare bytes are left behind.
import { malformed, PixelgateError, tooComplex } from '../../errors.js';
import { ByteReader } from '../bytes/byte-reader.js';
import type { ByteWriter } from '../bytes/byte-writer.js';
import { ADOBE_RGB } from '../header/exif-facts.js';
import { hdrKindOf, matrixFrom, matrixOf, SRGB_PRIMARIES } from './cicp.js';
import { PARAMETER_COUNTS, readFixed, readTags, TABLE_TYPES, type Profile } from './icc-read.js';
import { assembleProfile, cicpTag, MAX_FIXED_VALUE, newTag, writeFixed, type Tag } from './icc-write.js';
import { isNear, type Matrix } from './matrix.js';

/** A profile of this size still fits one JPEG segment. */
const MAX_KEPT_PROFILE_BYTES = 65_000;
const MAX_CURVE_ENTRIES = 4096;
/** Entries are rounded to this many leading bits. That moves no colour visibly, and garbles text hidden in a table. */
const SIGNIFICANT_BITS = 13;
const VERSION_POSITION = 8;
const CONNECTION_SPACE_POSITION = 20;
/** A lutAToB tag lists the offsets of its five parts at this position. */
const PART_OFFSETS_POSITION = 12;
const GRID_SIDES_BYTES = 16;
const GAMUT_TOLERANCE = 0.005;
const GAMUT_NAMES: [name: string, toXyz: Matrix][] = [
  ['sRGB primaries', matrixOf(SRGB_PRIMARIES)],
  ['Display P3 primaries', matrixOf(12)],
  ['BT.2020 primaries', matrixOf(9)],
  ['Adobe RGB (1998) primaries', matrixFrom(ADOBE_RGB.chromaticities)],
];

function copyFixed(from: ByteReader, to: ByteWriter, count: number): ByteWriter {
  const values = Array.from({ length: count }, () => readFixed(from));
  if (values.some((value) => Math.abs(value) >= MAX_FIXED_VALUE)) throw malformed('an ICC number is out of range');
  return writeFixed(to, values);
}

function roundEntry(entry: number): number {
  const step = 2 ** Math.max(0, 32 - Math.clz32(entry) - SIGNIFICANT_BITS);
  return Math.min(0xffff, Math.round(entry / step) * step);
}

/** Entries of one byte are widened to two. */
function copyEntries(from: ByteReader, to: ByteWriter, count: number, entryBytes: number): void {
  if (2 * count > MAX_KEPT_PROFILE_BYTES)
    throw tooComplex('entries in an ICC table', MAX_KEPT_PROFILE_BYTES / 2, count);
  for (let i = 0; i < count; i++) to.u16(roundEntry(entryBytes === 1 ? 257 * from.u8() : from.u16()));
}

function copyCurve(from: ByteReader): Uint8Array {
  const type = from.latin1(4);
  from.skip(4);
  if (type === 'para') {
    const kind = from.u16();
    const count = PARAMETER_COUNTS[kind];
    if (count) return copyFixed(from.skip(2), newTag(type).u16(kind).skip(2), count).finish();
  }
  if (type !== 'curv') throw malformed('an ICC curve is of an unknown type');
  const count = from.u32();
  const entries = from.window(2 * count);
  const kept = Math.min(count, MAX_CURVE_ENTRIES);
  const curve = newTag(type).u32(kept);
  for (let i = 0; i < kept; i++) {
    const index = i === 0 ? 0 : Math.round((i * (count - 1)) / (kept - 1));
    curve.u16(roundEntry(entries.seek(2 * index).u16()));
  }
  return curve.finish();
}

function expectChannels(from: ByteReader, inputs: number): void {
  if (from.u8() !== inputs || from.u8() !== 3) throw malformed('an ICC table has the wrong number of channels');
}

/** lut8Type and lut16Type (10.10 and 10.11). Both are written as the second. */
function copyLegacyTable(from: ByteReader, inputs: number, isLab: boolean): Uint8Array {
  const entryBytes = from.startsWith('mft1') ? 1 : 2;
  expectChannels(from.skip(8), inputs);
  const side = from.u8();
  const to = copyFixed(from.skip(1), newTag('mft2').bytes([inputs, 3, side, 0]), 9);
  const inputEntries = entryBytes === 1 ? 256 : from.u16();
  const outputEntries = entryBytes === 1 ? 256 : from.u16();
  if (Math.min(side, inputEntries, outputEntries) < 2) throw malformed('an ICC table is empty');
  to.u16(inputEntries).u16(outputEntries);
  copyEntries(from, to, inputs * inputEntries + 3 * side ** inputs, entryBytes);
  // In lut16Type, Lab has its top at 0xff00.
  if (entryBytes === 1 && isLab) for (let i = 0; i < 3 * outputEntries; i++) to.u16(256 * from.u8());
  else copyEntries(from, to, 3 * outputEntries, entryBytes);
  return to.finish();
}

/** Rebuilds a tag of lutAToBType (ICC.1, 10.12). */
function copyTable(from: ByteReader, inputs: number): Uint8Array {
  expectChannels(from.skip(8), inputs);
  const to = newTag('mAB ').bytes([inputs, 3, 0, 0]).skip(20);
  const copyCurves = (count: number): void => {
    for (let i = 0; i < count; i++) {
      to.bytes(copyCurve(from.skip(-from.position & 3)));
      to.skip(-to.position & 3);
    }
  };
  const copyGrid = (): void => {
    const sides = from.bytes(GRID_SIDES_BYTES).subarray(0, inputs);
    const entryBytes = from.u8();
    if (Math.min(...sides) < 2 || (entryBytes !== 1 && entryBytes !== 2)) throw malformed('an ICC table is empty');
    to.bytes(sides)
      .skip(GRID_SIDES_BYTES - inputs)
      .bytes([2, 0, 0, 0]);
    copyEntries(
      from.skip(3),
      to,
      sides.reduce((product, side) => product * side, 3),
      entryBytes,
    );
    to.skip(-to.position & 3);
  };
  // The B curves, the matrix, the M curves, the grid and the A curves.
  const parts = [
    () => copyCurves(3),
    () => copyFixed(from, to, 12),
    () => copyCurves(3),
    copyGrid,
    () => copyCurves(inputs),
  ];
  parts.forEach((copyPart, index) => {
    const offset = from.seek(PART_OFFSETS_POSITION + 4 * index).u32();
    if (offset === 0) return;
    const start = to.length;
    to.seek(PART_OFFSETS_POSITION + 4 * index)
      .u32(start)
      .seek(start);
    from.seek(offset);
    copyPart();
  });
  return to.finish();
}

function copyTags(source: Map<string, ByteReader>, { space }: Profile, isGray: boolean, isLab: boolean): Tag[] {
  const copy = (names: string[], copyTag: (tag: ByteReader) => Uint8Array): Tag[] =>
    names.map((name) => [name, copyTag(source.get(name)!.fork())]);
  if (space && isGray) return copy(['kTRC'], copyCurve);
  if (space) {
    const colorants = copy(['rXYZ', 'gXYZ', 'bXYZ'], (tag) => copyFixed(tag.skip(8), newTag('XYZ '), 3).finish());
    return [...colorants, ...copy(['rTRC', 'gTRC', 'bTRC'], copyCurve)];
  }
  // Viewers take the perceptual table, and fall back on the colorimetric one.
  const table = ['A2B0', 'A2B1']
    .map((name) => source.get(name))
    .find((tag) => TABLE_TYPES.some((type) => tag?.startsWith(type)))!;
  const inputs = isGray ? 1 : 3;
  return [['A2B0', table.startsWith('mAB ') ? copyTable(table, inputs) : copyLegacyTable(table, inputs, isLab)]];
}

/** Tags with equal contents become one, which is then stored once. */
function shareEqual(tags: Tag[]): Tag[] {
  return tags.map(([name, data]) => [name, tags.find(([, other]) => Buffer.compare(data, other) === 0)![1]]);
}

function describe({ space }: Profile, isGray: boolean): string {
  const toXyz = space?.toXyz;
  const known = toXyz && GAMUT_NAMES.find(([, matrix]) => isNear(toXyz, matrix, GAMUT_TOLERANCE));
  return known?.[0] ?? (isGray ? 'Gray' : 'RGB');
}

function rebuild(source: ByteReader, profile: Profile, isGray: boolean): Uint8Array {
  const isLab = source.seek(CONNECTION_SPACE_POSITION).startsWith('Lab ') && !profile.space?.toXyz;
  const tags = shareEqual(copyTags(readTags(source), profile, isGray, isLab));
  if (hdrKindOf(profile.cicp)) tags.push(cicpTag(profile.cicp!));
  return assembleProfile(
    {
      // A display's profile would need tables for the way back too.
      deviceClass: profile.space ? 'mntr' : 'scnr',
      space: isGray ? 'GRAY' : 'RGB ',
      connectionSpace: isLab ? 'Lab ' : 'XYZ ',
      isVersion2: !profile.space && source.seek(VERSION_POSITION).u8() < 4,
      description: describe(profile, isGray),
    },
    tags,
  );
}

/** `profile` is what `readProfile` made of `bytes`. Undefined if it is too large to keep, or its numbers make no sense. */
export function rebuildProfile(bytes: Uint8Array, profile: Profile, isGray: boolean): Uint8Array | undefined {
  try {
    const rebuilt = rebuild(ByteReader.of(bytes).window(), profile, isGray);
    return rebuilt.length <= MAX_KEPT_PROFILE_BYTES ? rebuilt : undefined;
  } catch (error) {
    if (error instanceof PixelgateError) return undefined;
    throw error;
  }
}
