// Writes a HEIF file from items.
import { ByteWriter } from '../../bytes/byte-writer.js';
import { concatBytes } from '../../bytes/span.js';
import { box, ZERO_WORD } from '../../codec/box-writer.js';
import type { Size } from '../../geometry.js';
import { BOX_HEADER_BYTES } from '../../header/boxes.js';
import type { Cicp } from '../../header/image-info.js';

const ESSENTIAL = 0x80;
const ESSENTIAL_TYPES = ['av1C', 'hvcC', 'clap', 'irot', 'imir'];
const FOUR_BYTE_OFFSET_AND_LENGTH = 0x44;

export interface NewItem {
  type: string;
  data: Uint8Array;
  /** Each property is a whole box, with its header. */
  properties?: Uint8Array[];
  references?: { type: string; targets: NewItem[] }[];
  contentType?: string;
  hidden?: boolean;
}

export function sizeProperty({ width, height }: Size): Uint8Array {
  return box('ispe', new ByteWriter().u32(0).u32(width).u32(height).finish());
}

export function cicpProperty({ primaries, transfer, matrix, fullRange }: Cicp): Uint8Array {
  return box(
    'colr',
    'nclx',
    new ByteWriter()
      .u16(primaries)
      .u16(transfer)
      .u16(matrix)
      .u8(fullRange ? 0x80 : 0)
      .finish(),
  );
}

function words(...values: number[]): Uint8Array {
  return values.reduce((out, value) => out.u16(value), new ByteWriter()).finish();
}

function propertyBoxes(items: NewItem[]): Uint8Array {
  const distinct: Uint8Array[] = [];
  const associations = new ByteWriter().u32(0).u32(items.filter((item) => item.properties).length);
  items.forEach(({ properties }, index) => {
    if (properties) associations.u16(index + 1).u8(properties.length);
    for (const property of properties ?? []) {
      const number =
        distinct.findIndex((other) => Buffer.compare(other, property) === 0) + 1 || distinct.push(property);
      associations.u8(
        number | (ESSENTIAL_TYPES.includes(String.fromCharCode(...property.subarray(4, 8))) ? ESSENTIAL : 0),
      );
    }
  });
  return box('iprp', box('ipco', ...distinct), box('ipma', associations.finish()));
}

function metaBox(items: NewItem[], dataOffset: number): Uint8Array {
  const idOf = (item: NewItem): number => items.indexOf(item) + 1;
  const locations = new ByteWriter().u32(0).u8(FOUR_BYTE_OFFSET_AND_LENGTH).u8(0).u16(items.length);
  for (const item of items) {
    locations.u16(idOf(item)).u16(0).u16(1).u32(dataOffset).u32(item.data.length);
    dataOffset += item.data.length;
  }
  const entries = items.map((item) =>
    box(
      'infe',
      [2, 0, 0, item.hidden ? 1 : 0],
      words(idOf(item), 0),
      `${item.type}\0`,
      item.contentType ? `${item.contentType}\0` : '',
    ),
  );
  const references = items.flatMap((item) =>
    (item.references ?? []).map(({ type, targets }) =>
      box(type, words(idOf(item), targets.length, ...targets.map(idOf))),
    ),
  );
  return box(
    'meta',
    ZERO_WORD,
    box('hdlr', ZERO_WORD, ZERO_WORD, 'pict', new Uint8Array(13)),
    box('pitm', ZERO_WORD, words(1)),
    box('iloc', locations.finish()),
    box('iinf', ZERO_WORD, words(items.length), ...entries),
    references.length > 0 ? box('iref', ZERO_WORD, ...references) : [],
    propertyBoxes(items),
  );
}

/** The first item is the primary one. */
export function writeHeif(brand: 'avif' | 'heic', items: NewItem[]): Uint8Array {
  const ftyp = box('ftyp', brand, ZERO_WORD, `${brand}mif1miaf`);
  const meta = metaBox(items, ftyp.length + metaBox(items, 0).length + BOX_HEADER_BYTES);
  const mdat = new ByteWriter()
    .u32(items.reduce((sum, item) => sum + item.data.length, BOX_HEADER_BYTES))
    .latin1('mdat');
  return concatBytes([ftyp, meta, mdat.finish(), ...items.map((item) => item.data)]);
}
