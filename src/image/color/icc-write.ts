// Writes ICC profiles (ICC.1:2022), for formats that cannot name a colour space by code points.
import { ByteWriter } from '../bytes/byte-writer.js';
import type { Chromaticities, Cicp, GammaSpace } from '../header/image-info.js';
import {
  adaptationFrom,
  chromaticitiesOf,
  curveOf,
  D50,
  hdrKindOf,
  matrixFrom,
  SRGB_PRIMARIES,
  Transfer,
  srgbToLinear,
  type Curve,
} from './cicp.js';
import { transpose, type Matrix } from './matrix.js';

const HEADER_BYTES = 128;
const TAG_ENTRY_BYTES = 12;
const VERSION_2_4 = 0x02400000;
const VERSION_4_4 = 0x04400000;
/** In a version 2 description, the empty Unicode and Macintosh texts take this much. */
const UNUSED_DESCRIPTION_BYTES = 78;
const CURVE_SAMPLES = 1024;
const SRGB_PARAMETERS = [2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045];

/** No real colorant, matrix entry or curve parameter comes near this. */
export const MAX_FIXED_VALUE = 100;

export type Tag = [name: string, data: Uint8Array];

export function newTag(type: string): ByteWriter {
  return new ByteWriter().latin1(type).skip(4);
}

export function writeFixed(writer: ByteWriter, values: readonly number[]): ByteWriter {
  for (const value of values) writer.i32(Math.round(value * 65536));
  return writer;
}

function textTag(text: string): Uint8Array {
  const tag = newTag('mluc')
    .u32(1)
    .u32(12)
    .latin1('enUS')
    .u32(2 * text.length)
    .u32(28);
  for (const character of text) tag.u16(character.charCodeAt(0));
  return tag.finish();
}

/** `parameters` are g; or g, a, b, c, d, as in ICC.1 10.18. */
export function parametricCurveTag(parameters: readonly number[]): Uint8Array {
  return writeFixed(
    newTag('para')
      .u16(parameters.length === 1 ? 0 : 3)
      .skip(2),
    parameters,
  ).finish();
}

function curveTag(curve: Curve): Uint8Array {
  if (curve === srgbToLinear) return parametricCurveTag(SRGB_PARAMETERS);
  const tag = newTag('curv').u32(CURVE_SAMPLES);
  for (let i = 0; i < CURVE_SAMPLES; i++) tag.u16(Math.round(0xffff * Math.min(1, curve(i / (CURVE_SAMPLES - 1)))));
  return tag.finish();
}

export interface ProfileHeader {
  deviceClass: 'mntr' | 'scnr';
  space: 'RGB ' | 'GRAY';
  connectionSpace?: 'XYZ ' | 'Lab ';
  /** Readers find the black of a version 2 table by another rule, so such a table must stay in version 2. */
  isVersion2?: boolean;
  description: string;
}

function descriptiveTags({ description, isVersion2 }: ProfileHeader): Tag[] {
  const legacyDescription = newTag('desc')
    .u32(description.length + 1)
    .latin1(description);
  return [
    ['desc', isVersion2 ? legacyDescription.skip(1 + UNUSED_DESCRIPTION_BYTES).finish() : textTag(description)],
    ['cprt', isVersion2 ? newTag('text').latin1('CC0\0').finish() : textTag('CC0')],
  ];
}

export function assembleProfile(header: ProfileHeader, specific: Tag[]): Uint8Array {
  const { deviceClass, space, connectionSpace = 'XYZ ', isVersion2 } = header;
  const tags: Tag[] = [...descriptiveTags(header), ['wtpt', writeFixed(newTag('XYZ '), D50).finish()], ...specific];
  const profile = new ByteWriter().skip(8).u32(isVersion2 ? VERSION_2_4 : VERSION_4_4);
  profile.latin1(deviceClass + space + connectionSpace);
  profile.u16(2025).u16(1).u16(1).skip(6).latin1('acsp').skip(28); // a fixed date, so that output is reproducible
  writeFixed(profile, D50).skip(HEADER_BYTES - profile.position);
  profile.u32(tags.length).skip(TAG_ENTRY_BYTES * tags.length);
  const offsets = new Map<Uint8Array, number>();
  for (const [, data] of tags) {
    if (offsets.has(data)) continue;
    offsets.set(data, profile.position);
    profile.bytes(data).skip(-data.length & 3);
  }
  profile
    .seek(0)
    .u32(profile.length)
    .seek(HEADER_BYTES + 4);
  for (const [name, data] of tags) profile.latin1(name).u32(offsets.get(data)!).u32(data.length);
  return profile.finish();
}

export function cicpTag({ primaries, transfer }: Cicp): Tag {
  return ['cicp', newTag('cicp').bytes([primaries, transfer, 0, 1]).finish()];
}

function colorantTags(toXyz: Matrix, curve: Uint8Array): Tag[] {
  return transpose(toXyz).flatMap((colorant, i): Tag[] => [
    [`${'rgb'[i]}XYZ`, writeFixed(newTag('XYZ '), colorant).finish()],
    [`${'rgb'[i]}TRC`, curve],
  ]);
}

/** Writes a profile that serves only to name primaries. Its curve is sRGB's, so that a viewer leaves greys as they are. */
export function writePrimariesProfile(toXyz: Matrix): Uint8Array {
  const header = { deviceClass: 'mntr', space: 'RGB ', description: 'Primaries' } as const;
  return assembleProfile(header, colorantTags(toXyz, curveTag(curveOf(Transfer.srgb))));
}

function displayProfile(description: string, curve: Uint8Array, points?: Chromaticities, more: Tag[] = []): Uint8Array {
  if (!points) return assembleProfile({ deviceClass: 'mntr', space: 'GRAY', description }, [['kTRC', curve]]);
  const tags = colorantTags(matrixFrom(points), curve);
  tags.push(['chad', writeFixed(newTag('sf32'), adaptationFrom(points[3]).flat()).finish()], ...more);
  return assembleProfile({ deviceClass: 'mntr', space: 'RGB ', description }, tags);
}

export function writeProfile(cicp: Cicp, isGray: boolean): Uint8Array {
  const points = isGray ? undefined : chromaticitiesOf(cicp.primaries);
  const more = hdrKindOf(cicp) ? [cicpTag(cicp)] : [];
  return displayProfile(`CICP ${cicp.primaries}/${cicp.transfer}`, curveTag(curveOf(cicp.transfer)), points, more);
}

/** Writes a profile, or gives undefined where the numbers do not fit its fixed-point fields. */
export function writeGammaProfile({ gamma, chromaticities }: GammaSpace, isGray: boolean): Uint8Array | undefined {
  const points = chromaticities ?? chromaticitiesOf(SRGB_PRIMARIES);
  const numbers = [matrixFrom(points), adaptationFrom(points[3])].flat(2);
  if (!numbers.every((value) => Math.abs(value) < MAX_FIXED_VALUE)) return undefined;
  return displayProfile(`Gamma ${gamma.toFixed(2)}`, parametricCurveTag([gamma]), isGray ? undefined : points);
}
