// Reads as much of an ICC profile (ICC.1:2022) as tells how to convert from it.
import { malformed, PixelgateError } from '../../errors.js';
import { ByteReader } from '../bytes/byte-reader.js';
import type { Cicp, ColorModel } from '../header/image-info.js';
import { isFittingProfileHeader } from '../header/metadata-summary.js';
import type { Curve } from './cicp.js';
import { inverse, transpose, type Matrix, type Vector } from './matrix.js';

const TAG_TABLE_POSITION = 128;
const MAX_TAGS = 100;
export const PARAMETER_COUNTS = [1, 3, 4, 5, 7];
export const TABLE_TYPES = ['mft1', 'mft2', 'mAB '];

/** Curves and a matrix, which our kernels apply. A grey profile has no matrix. */
export interface MatrixSpace {
  curves: [Curve, Curve, Curve];
  toXyz?: Matrix;
}

export interface Profile {
  /** A profile that is made of look-up tables has no space here, and is left to Little CMS. */
  space?: MatrixSpace;
  cicp?: Cicp;
}

export function readFixed(tag: ByteReader): number {
  return tag.i32() / 65536;
}

function parseSampledCurve(tag: ByteReader): Curve {
  const count = tag.u32();
  if (count < 2) {
    const gamma = count === 0 ? 1 : tag.u16() / 256;
    return (value) => value ** gamma;
  }
  const table = tag.window(2 * count);
  return (value) => {
    const position = value * (count - 1);
    const index = Math.min(count - 2, Math.floor(position));
    const low = table.seek(2 * index).u16();
    const high = table.u16();
    return (low + (high - low) * (position - index)) / 0xffff;
  };
}

/** 10.18: every type is y = (a x + b)^g + e from x = d up, and y = c x + f below. */
function parseParametricCurve(tag: ByteReader): Curve {
  const type = tag.u16();
  const length = PARAMETER_COUNTS[type];
  if (!length) throw malformed('an ICC curve is of an unknown type');
  tag.skip(2);
  const [g = 1, a = 1, b = 0, c = 0, d = 0, e = 0, f = 0] = Array.from({ length }, () => readFixed(tag));
  const power = (x: number): number => Math.max(0, a * x + b) ** g;
  return type < 3 ? (x) => power(x) + c : (x) => (x >= d ? power(x) + e : c * x + f);
}

function parseCurve(tag: ByteReader): Curve {
  const type = tag.latin1(4);
  if (type !== 'curv' && type !== 'para') throw malformed('an ICC curve is of an unknown type');
  const curve = type === 'curv' ? parseSampledCurve(tag.skip(4)) : parseParametricCurve(tag.skip(4));
  if (!(Math.abs(curve(1) - curve(0)) > 0.1 && Number.isFinite(curve(0) + curve(1))))
    throw malformed('an ICC curve is flat');
  return curve;
}

/** A tag that passes the end of the profile is left out. */
export function readTags(profile: ByteReader): Map<string, ByteReader> {
  const tags = new Map<string, ByteReader>();
  const count = profile.seek(TAG_TABLE_POSITION).u32();
  if (count > MAX_TAGS) throw malformed('an ICC profile has too many tags');
  for (let i = 0; i < count; i++) {
    const name = profile.latin1(4);
    const offset = profile.u32();
    const size = profile.u32();
    if (offset + size <= profile.length) tags.set(name, profile.fork().seek(offset).window(size));
  }
  return tags;
}

function parse(profile: ByteReader, model: ColorModel): Profile {
  const tags = readTags(profile);
  const tag = (name: string): ByteReader => {
    if (!tags.has(name)) throw malformed(`an ICC profile lacks its ${name} tag`);
    return tags.get(name)!.fork();
  };
  const codes = tags.get('cicp')?.skip(8);
  const cicp = codes && { primaries: codes.u8(), transfer: codes.u8(), matrix: 0, fullRange: true };
  const hasTables = ['A2B0', 'A2B1'].some((name) => TABLE_TYPES.some((type) => tags.get(name)?.startsWith(type)));
  if (hasTables) return { cicp };
  if (model === 'cmyk') throw malformed('a CMYK profile has no tables');
  if (model === 'gray') {
    const curve = parseCurve(tag('kTRC'));
    const lightnessToLinear: Curve = (l) => (l > 0.08 ? ((l + 0.16) / 1.16) ** 3 : l / 9.033);
    const gray: Curve = profile.seek(20).startsWith('Lab ') ? (value) => lightnessToLinear(curve(value)) : curve;
    return { cicp, space: { curves: [gray, gray, gray] } };
  }
  const colorant = (xyz: ByteReader): Vector => [readFixed(xyz.skip(8)), readFixed(xyz), readFixed(xyz)];
  const toXyz = transpose([colorant(tag('rXYZ')), colorant(tag('gXYZ')), colorant(tag('bXYZ'))]);
  if (!inverse(toXyz).flat().every(Number.isFinite)) throw malformed('an ICC matrix is singular');
  return {
    cicp,
    space: { toXyz, curves: [parseCurve(tag('rTRC')), parseCurve(tag('gTRC')), parseCurve(tag('bTRC'))] },
  };
}

/** Reads a profile, or gives undefined if it is broken or is for another kind of pixel. */
export function readProfile(bytes: Uint8Array, model: ColorModel): Profile | undefined {
  const profile = ByteReader.of(bytes).window();
  try {
    return isFittingProfileHeader(profile, bytes.length, model) ? parse(profile, model) : undefined;
  } catch (error) {
    if (error instanceof PixelgateError) return undefined;
    throw error;
  }
}
