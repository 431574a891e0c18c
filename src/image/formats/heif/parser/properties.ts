// What an item's properties say of its size, colour, role and placement.
import { malformed } from '../../../../errors.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import {
  area,
  CLOCKWISE,
  compose,
  intersect,
  invert,
  MIRROR_LEFT_RIGHT,
  MIRROR_TOP_BOTTOM,
  orientRect,
  orientSize,
  translate,
  UPRIGHT,
  wholeOf,
  type Orientation,
  type Rect,
  type Size,
} from '../../../geometry.js';
import { findBox } from '../../../header/boxes.js';
import type { Cicp, ColorInfo } from '../../../header/image-info.js';
import type { Item } from './items.js';

export const ALPHA_URN = 'urn:mpeg:mpegB:cicp:systems:auxiliary:alpha';
const MAX_URN_LENGTH = 128;
const ANTICLOCKWISE = [CLOCKWISE[0], CLOCKWISE[270], CLOCKWISE[180], CLOCKWISE[90]] as const;
const AUXILIARY_ROLES: Record<string, string> = {
  [ALPHA_URN]: 'alpha',
  'urn:mpeg:hevc:2015:auxid:1': 'alpha',
  'urn:mpeg:avc:2015:auxid:1': 'alpha',
  'urn:mpeg:mpegB:cicp:systems:auxiliary:depth': 'depth',
  'urn:mpeg:hevc:2015:auxid:2': 'depth',
  'urn:com:apple:photo:2020:aux:hdrgainmap': 'gain-map',
  'urn:com:samsung:photo:2024:aux:hdrgainmap': 'gain-map',
};

/** Combines all of an item's crops, turns and mirrors into one crop of the stored picture and then one orientation. */
export interface Transform {
  crop: Rect;
  orientation: Orientation;
}

export function declaredSize(item: Item): Size | undefined {
  const ispe = findBox(item.properties, 'ispe')?.skip(4);
  return ispe && { width: ispe.u32(), height: ispe.u32() };
}

export function auxiliaryRole(item: Item): string {
  const urn = findBox(item.properties, 'auxC')?.skip(4).zeroTerminated(MAX_URN_LENGTH) ?? '';
  return Object.hasOwn(AUXILIARY_ROLES, urn) ? AUXILIARY_ROLES[urn]! : 'other';
}

export function colorOf(item: Item): Omit<ColorInfo, 'model'> {
  const color: Omit<ColorInfo, 'model'> = {};
  for (const { type, body } of item.properties) {
    if (type === 'clli') color.peakNits = body.fork().u16() || undefined;
    if (type !== 'colr') continue;
    const colr = body.fork();
    if (colr.consume('nclx')) color.cicp ??= parseNclx(colr);
    else if (colr.consume('prof') || colr.consume('rICC')) color.icc ??= { spans: [colr.span()] };
  }
  return color;
}

function parseNclx(colr: ByteReader): Cicp {
  return { primaries: colr.u16(), transfer: colr.u16(), matrix: colr.u16(), fullRange: (colr.u8() & 0x80) !== 0 };
}

/** `clap` gives a size and the offset of its centre from the picture's, all as fractions. */
function parseCleanAperture(clap: ByteReader, picture: Size): Rect {
  const fraction = (): number => clap.i32() / clap.i32();
  const width = Math.round(fraction());
  const height = Math.round(fraction());
  const right = fraction();
  const down = fraction();
  const left = Math.floor(right + (picture.width - width) / 2);
  const top = Math.floor(down + (picture.height - height) / 2);
  const rect = intersect({ left, top, width, height }, wholeOf(picture));
  if (!(area(rect) > 0)) throw malformed('the HEIF crop (clap) lies outside the picture');
  return rect;
}

export function transformOf(item: Item, stored: Size): Transform {
  let crop = wholeOf(stored);
  let orientation: Orientation = UPRIGHT;
  for (const { type, body } of item.properties) {
    if (type === 'irot') orientation = compose(orientation, ANTICLOCKWISE[body.fork().u8() & 3]!);
    else if (type === 'imir')
      orientation = compose(orientation, body.fork().u8() & 1 ? MIRROR_LEFT_RIGHT : MIRROR_TOP_BOTTOM);
    else if (type === 'clap') {
      const shown = orientSize(crop, orientation);
      crop = translate(
        orientRect(parseCleanAperture(body.fork(), shown), shown, invert(orientation)),
        crop.left,
        crop.top,
      );
    }
  }
  return { crop, orientation };
}
