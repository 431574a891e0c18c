// Writes version 4 display profiles, for formats that cannot name a colour space by code points.
import { ByteWriter } from '../bytes/byte-writer.js';
import type { Cicp } from '../identify/image-info.js';
import { adaptationOf, curveOf, D50, hdrKindOf, matrixOf, srgbToLinear, type Curve } from './cicp.js';
import { transpose } from './matrix.js';

const HEADER_BYTES = 128;
const TAG_ENTRY_BYTES = 12;
const VERSION_4_4 = 0x04400000;
const CURVE_SAMPLES = 1024;
const SRGB_PARAMETERS = [2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045];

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

export function assembleProfile(deviceClass: string, space: string, description: string, specific: Tag[]): Uint8Array {
  const tags: Tag[] = [
    ['desc', textTag(description)],
    ['cprt', textTag('CC0')],
    ['wtpt', writeFixed(newTag('XYZ '), D50).finish()],
    ...specific,
  ];
  const profile = new ByteWriter().skip(8).u32(VERSION_4_4).latin1(`${deviceClass}${space}XYZ `);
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

export function writeProfile(cicp: Cicp, isGray: boolean): Uint8Array {
  const curve = curveTag(curveOf(cicp.transfer));
  const description = `CICP ${cicp.primaries}/${cicp.transfer}`;
  if (isGray) return assembleProfile('mntr', 'GRAY', description, [['kTRC', curve]]);
  const tags = transpose(matrixOf(cicp.primaries)).flatMap((colorant, i): Tag[] => [
    [`${'rgb'[i]}XYZ`, writeFixed(newTag('XYZ '), colorant).finish()],
    [`${'rgb'[i]}TRC`, curve],
  ]);
  tags.push(['chad', writeFixed(newTag('sf32'), adaptationOf(cicp.primaries).flat()).finish()]);
  if (hdrKindOf(cicp)) tags.push(['cicp', newTag('cicp').bytes([cicp.primaries, cicp.transfer, 0, 1]).finish()]);
  return assembleProfile('mntr', 'RGB ', description, tags);
}
