// Writes files byte by byte, with none of the service's own code.
import { crc32, deflateSync } from 'node:zlib';

const part = (value) => (typeof value === 'string' ? Buffer.from(value, 'latin1') : Buffer.from(value));
export const bytes = (...parts) => Buffer.concat(parts.map(part));

const integers =
  (size, method) =>
  (...values) =>
    Buffer.concat(
      values.map((value) => {
        const field = Buffer.alloc(size);
        field[method](value < 0 ? value + 2 ** (8 * size) : value, 0, size);
        return field;
      }),
    );
export const [be16, be32] = [2, 4].map((size) => integers(size, 'writeUIntBE'));
export const [le16, le32] = [2, 4].map((size) => integers(size, 'writeUIntLE'));

export const repeat = (piece, times) => Buffer.alloc(piece.length * times, piece);
export const insert = (file, at, ...parts) => bytes(file.subarray(0, at), ...parts, file.subarray(at));
export const patch = (file, at, ...parts) =>
  bytes(file.subarray(0, at), ...parts, file.subarray(at + bytes(...parts).length));

export function segment(marker, ...parts) {
  return bytes([0xff, marker], be16(bytes(...parts).length + 2), ...parts);
}

/** A JPEG's segments up to its first scan header. */
export function segmentsOf(jpeg) {
  const found = [];
  for (let start = 2; found.at(-1)?.marker !== 0xda; start = found.at(-1).end) {
    found.push({ marker: jpeg[start + 1], start, end: start + 2 + jpeg.readUInt16BE(start + 2) });
  }
  return found;
}

export function chunk(type, ...parts) {
  const body = bytes(type, ...parts);
  return bytes(be32(body.length - 4), body, be32(crc32(body)));
}

export function png({ width, height, depth = 8, type = 2, interlace = 0 }, ...chunks) {
  return bytes(
    '\x89PNG\r\n\x1a\n',
    chunk('IHDR', be32(width, height), [depth, type, 0, 0, interlace]),
    ...chunks,
    chunk('IEND'),
  );
}

export const PNG_HEADER_END = 33;

/** The zlib stream of unfiltered rows of one colour. */
export function plainRows(width, height, color) {
  return deflateSync(repeat(bytes([0], repeat(Buffer.from(color), width)), height));
}

/** Each frame is a rectangle of one RGBA colour. */
export function apng(width, height, frames, { loop = 0, defaultColor } = {}) {
  let sequence = 0;
  const chunks = frames.flatMap(
    ({ rect = [0, 0, width, height], color, delay = 100, dispose = 0, blend = 0 }, index) => {
      const [left, top, w, h] = rect;
      const control = chunk('fcTL', be32(sequence++, w, h, left, top), be16(delay, 1000), [dispose, blend]);
      const rows = plainRows(w, h, color);
      return [control, index === 0 && !defaultColor ? chunk('IDAT', rows) : chunk('fdAT', be32(sequence++), rows)];
    },
  );
  const still = defaultColor ? [chunk('IDAT', plainRows(width, height, defaultColor))] : [];
  return png({ width, height, type: 6 }, chunk('acTL', be32(frames.length, loop)), ...still, ...chunks);
}

const GIF_PALETTE = [
  [255, 0, 0],
  [0, 255, 0],
  [0, 0, 255],
  [255, 255, 255],
];

/** Each frame is a rectangle of one index. With 7-bit roots and a clear code every 100 pixels, every code is a byte. */
export function gif(width, height, frames, { repeats } = {}) {
  const images = frames.flatMap(({ rect = [0, 0, width, height], index, delay, dispose = 1, transparent }) => {
    const pixels = rect[2] * rect[3];
    const run = (count) => bytes([count + 1, 128], Buffer.alloc(count, index));
    const control =
      delay === undefined
        ? []
        : bytes([0x21, 0xf9, 4, (dispose << 2) | Number(transparent !== undefined)], le16(delay), [
            transparent ?? 0,
            0,
          ]);
    return [
      control,
      bytes([0x2c], le16(...rect), [0, 7], repeat(run(100), Math.floor(pixels / 100)), run(pixels % 100), [1, 129, 0]),
    ];
  });
  const loop = repeats === undefined ? [] : bytes([0x21, 0xff, 11], 'NETSCAPE2.0', [3, 1], le16(repeats), [0]);
  return Buffer.concat([
    bytes('GIF89a', le16(width, height), [0x81, 0, 0], GIF_PALETTE.flat(), loop),
    ...images.map(part),
    bytes([0x3b]),
  ]);
}

export function bmpFile(
  { width, height, bitCount, compression = 0, headerBytes = 40, afterHeader = [], extra = [] },
  pixels,
) {
  const fields =
    headerBytes === 12
      ? le16(width, height, 1, bitCount)
      : bytes(le32(width, height), le16(1, bitCount), le32(compression, 0, 0, 0, 0, 0), extra);
  const header = bytes(
    le32(headerBytes),
    bytes(fields, Buffer.alloc(headerBytes)).subarray(0, headerBytes - 4),
    afterHeader,
  );
  return bytes('BM', le32(14 + header.length + pixels.length, 0, 14 + header.length), header, pixels);
}

export function bmp({ data, width, height, channels }) {
  const stride = 4 * Math.ceil((3 * width) / 4);
  const pixels = Buffer.alloc(stride * height);
  for (let i = 0; i < width * height; i++) {
    for (let c = 0; c < 3; c++)
      pixels[(height - 1 - Math.floor(i / width)) * stride + 3 * (i % width) + c] = data[i * channels + 2 - c];
  }
  return bmpFile({ width, height, bitCount: 24 }, pixels);
}

/** Every pixel as a literal. */
export function qoi({ data, width, height, channels }) {
  const pixels = Buffer.alloc(width * height * (channels + 1), channels === 3 ? 0xfe : 0xff);
  for (let i = 0; i < data.length; i++) pixels[i + 1 + Math.floor(i / channels)] = data[i];
  return bytes('qoif', be32(width, height), [channels, 0], pixels, [0, 0, 0, 0, 0, 0, 0, 1]);
}

/** A TIFF header and one directory of `[tag, type, count, value]`, whose values are short or long and stand inline. */
export function tiffDirectory(fields, { little = true, next = 0 } = {}) {
  const [short, long] = little ? [le16, le32] : [be16, be32];
  const entries = fields.map(([tag, type, count, value]) =>
    bytes(short(tag, type), long(count), type === 3 && count === 1 ? short(value, 0) : long(value)),
  );
  return bytes(little ? 'II' : 'MM', short(42), long(8), short(fields.length), ...entries, long(next));
}

/**
 * A little-endian TIFF structure from `{ tag: value }`. A value is text, a list of shorts, `{ type, count, data }`, or
 * another directory. `data` stands at offset 8.
 */
export function tiffOf(fields, data = Buffer.alloc(0)) {
  let body = bytes(data);
  const append = (value) => {
    const at = 8 + body.length + (body.length % 2);
    body = bytes(body, Buffer.alloc(body.length % 2), value);
    return at;
  };
  const typed = (value) => {
    if (typeof value === 'string') return { type: 2, count: value.length + 1, data: bytes(value, [0]) };
    if (Array.isArray(value)) return { type: 3, count: value.length, data: le16(...value) };
    return value.data ? value : { type: 4, count: 1, data: le32(directory(value)) };
  };
  const directory = (entries) => {
    const written = Object.entries(entries).map(([tag, value]) => {
      const { type, count, data: content } = typed(value);
      const field = content.length > 4 ? le32(append(content)) : bytes(content, le32(0)).subarray(0, 4);
      return bytes(le16(Number(tag), type), le32(count), field);
    });
    return append(bytes(le16(written.length), ...written, le32(0)));
  };
  const first = directory(fields);
  return bytes('II', le16(42), le32(first), body);
}

export const opaqueField = (data) => ({ type: 7, count: data.length, data: bytes(data) });
export const fractionField = (value) => ({ type: 5, count: 1, data: le32(value, 1) });

export const orientationExif = (orientation, options) => tiffDirectory([[0x112, 3, 1, orientation]], options);
export const withExif = (jpeg, tiff) => insert(jpeg, 2, segment(0xe1, 'Exif\0\0', tiff));

export function box(type, ...parts) {
  return bytes(be32(bytes(...parts).length + 8), type, ...parts);
}

export const fullBox = (type, version, ...parts) => box(type, [version, 0, 0, 0], ...parts);
export const ispe = (width, height) => fullBox('ispe', 0, be32(width, height));

/** Items are `{ type, data, properties, refs: { dimg: [ids] } }`, with ids from 1. The first is primary. */
export function heif(items, { brands = ['heic', 'mif1'], dataFirst = false } = {}) {
  const ftyp = box('ftyp', brands[0], be32(0), brands.join(''));
  const blobs = [...new Set(items.map((item) => item.data))];
  const mdat = box('mdat', Buffer.concat(blobs));
  const properties = [...new Set(items.flatMap((item) => item.properties ?? []))];
  const meta = (start) => {
    const offsets = new Map(blobs.map((blob) => [blob, (start += blob.length) - blob.length]));
    const each = (write) => Buffer.concat(items.map((item, index) => write(item, index + 1)));
    return fullBox(
      'meta',
      0,
      fullBox('hdlr', 0, be32(0), 'pict', Buffer.alloc(13)),
      fullBox('pitm', 0, be16(1)),
      fullBox(
        'iloc',
        0,
        [0x44, 0],
        be16(items.length),
        each(({ data }, id) => bytes(be16(id, 0, 1), be32(offsets.get(data), data.length))),
      ),
      fullBox(
        'iinf',
        0,
        be16(items.length),
        each(({ type }, id) => fullBox('infe', 2, be16(id, 0), type, [0])),
      ),
      fullBox(
        'iref',
        0,
        each(({ refs = {} }, id) =>
          bytes(...Object.entries(refs).map(([type, ids]) => box(type, be16(id, ids.length, ...ids)))),
        ),
      ),
      box(
        'iprp',
        box('ipco', ...properties),
        fullBox(
          'ipma',
          0,
          be32(items.length),
          each(({ properties: own = [] }, id) =>
            bytes(
              be16(id),
              [own.length],
              own.map((property) => 0x81 + properties.indexOf(property)),
            ),
          ),
        ),
      ),
    );
  };
  return dataFirst
    ? bytes(ftyp, mdat, meta(ftyp.length + 8))
    : bytes(ftyp, meta(ftyp.length + meta(0).length + 8), mdat);
}

/** The box of this type that comes first in a file, found by its name. */
export function findBox(file, type) {
  const start = file.indexOf(type, 0, 'latin1') - 4;
  return file.subarray(start, start + file.readUInt32BE(start));
}

/** The one coded picture of a file that an encoder wrote, as an item for `heif`. */
export function codedItem(file, width, height) {
  const isAv1 = file.includes('av1C');
  return {
    type: isAv1 ? 'av01' : 'hvc1',
    data: findBox(file, 'mdat').subarray(8),
    properties: [findBox(file, isAv1 ? 'av1C' : 'hvcC'), ispe(width, height)],
  };
}

/** `tiles` take the ids that follow `firstId`, the grid's own. */
export function gridItems(tiles, columns, width, height, properties = [], firstId = 1) {
  const data = bytes([0, 1, tiles.length / columns - 1, columns - 1], be32(width, height));
  return [
    {
      type: 'grid',
      data,
      properties: [ispe(width, height), ...properties],
      refs: { dimg: tiles.map((_, i) => firstId + 1 + i) },
    },
    ...tiles,
  ];
}
