// Builders of the extra formats' files.
import { deflateSync } from 'node:zlib';
import {
  be16,
  be32,
  box,
  bytes,
  fullBox,
  le16,
  le32,
  opaqueField,
  orientationExif,
  patch,
  tiffDirectory,
  tiffOf,
  withExif,
} from './build.js';

export const svg = (body, attributes = 'width="100" height="60"') =>
  Buffer.from(
    `<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" ${attributes}>${body}</svg>`,
  );
export const dataUrl = (file, type = 'image/png') => `data:${type};base64,${file.toString('base64')}`;

export const pdfStream = (data, entries = '') =>
  bytes(`<< /Length ${data.length} ${entries} >>\nstream\n`, data, '\nendstream');

/** Pages are `{ entries, content }`. `objects` are numbered from 3, after the catalogue and the page tree. */
export function pdf(pages, { objects = [], catalog = '' } = {}) {
  const first = 3 + objects.length;
  const all = [
    `<< /Type /Catalog /Pages 2 0 R ${catalog} >>`,
    `<< /Type /Pages /Count ${pages.length} /Kids [${pages.map((_, index) => `${first + 2 * index} 0 R`).join(' ')}] >>`,
    ...objects,
    ...pages.flatMap(({ entries, content = '' }, index) => [
      `<< /Type /Page /Parent 2 0 R /Contents ${first + 2 * index + 1} 0 R ${entries} >>`,
      pdfStream(content),
    ]),
  ];
  let body = bytes('%PDF-1.4\n');
  const lines = all.map((object, index) => {
    const line = `${String(body.length).padStart(10, '0')} 00000 n \n`;
    body = bytes(body, `${index + 1} 0 obj\n`, object, '\nendobj\n');
    return line;
  });
  const table = `xref\n0 ${all.length + 1}\n0000000000 65535 f \n${lines.join('')}`;
  return bytes(body, table, `trailer\n<< /Size ${all.length + 1} /Root 1 0 R >>\nstartxref\n${body.length}\n%%EOF\n`);
}

export const pdfImage = ({ width, height }, data, filter = 'FlateDecode') =>
  pdfStream(
    data,
    `/Subtype /Image /Width ${width} /Height ${height} /ColorSpace /DeviceRGB /BitsPerComponent 8 /Filter /${filter}`,
  );

/** A page that has the picture's size at 150 pixels an inch. */
export function scannedPdf(picture, image = pdfImage(picture, deflateSync(picture.data))) {
  const [width, height] = [picture.width, picture.height].map((side) => (side * 0.48).toFixed(2));
  const entries = `/MediaBox [0 0 ${width} ${height}] /Resources << /XObject << /I 3 0 R >> >>`;
  return pdf([{ entries, content: `${width} 0 0 ${height} 0 0 cm /I Do` }], { objects: [image] });
}

/** `mask(x, y)` says which pixels are clear. The fourth byte is the picture's alpha, or else zero. */
export function iconBitmap({ data, width, height, channels }, mask = () => false) {
  const pixels = Buffer.alloc(4 * width * height);
  const maskRow = 4 * Math.ceil(width / 32);
  const bits = Buffer.alloc(maskRow * height);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const [red, green, blue, alpha = 0] = data.subarray((y * width + x) * channels, (y * width + x + 1) * channels);
      pixels.set([blue, green, red, alpha], 4 * ((height - 1 - y) * width + x));
      if (mask(x, y)) bits[(height - 1 - y) * maskRow + (x >> 3)] |= 0x80 >> (x & 7);
    }
  }
  return bytes(le32(40, width, 2 * height), le16(1, 32), Buffer.alloc(24), pixels, bits);
}

/** Each entry is a PNG or a bitmap. */
export function ico(...entries) {
  let offset = 6 + 16 * entries.length;
  const directory = entries.map((entry) => {
    const isPng = entry[0] === 0x89;
    const size = isPng ? [entry[19], entry[23]] : [entry[4], (entry.readUInt32LE(8) / 2) & 0xff];
    return bytes([...size, 0, 0], le16(1, 32), le32(entry.length, (offset += entry.length) - entry.length));
  });
  return bytes(le16(0, 1, entries.length), ...directory, ...entries);
}

export const psdResource = (id, data) =>
  bytes('8BIM', be16(id, 0), be32(data.length), data, Buffer.alloc(data.length % 2));

/** An uncompressed 8-bit document. `layers` is the body of its section of layers. */
export function psd(
  { data, width, height, channels },
  { mode = channels < 3 ? 1 : 3, resources = [], layers = bytes() } = {},
) {
  const planes = Array.from({ length: channels }, (_, channel) =>
    Buffer.from(Uint8Array.from({ length: width * height }, (__, at) => data[at * channels + channel])),
  );
  const header = bytes('8BPS', be16(1, 0, 0, 0, channels), be32(height, width), be16(8, mode), be32(0));
  const section = (body) => bytes(be32(body.length), body);
  return bytes(header, section(bytes(...resources)), section(layers), be16(0), ...planes);
}

/** A DNG whose first directory is its preview, as an iPhone's is. */
export function plainDng(jpeg) {
  const fields = (offset) => [
    [254, 4, 1, 1],
    [259, 3, 1, 7],
    [262, 3, 1, 6],
    [273, 4, 1, offset],
    [279, 4, 1, jpeg.length],
    [50706, 1, 4, 0x401],
  ];
  return bytes(tiffDirectory(fields(tiffDirectory(fields(0)).length)), jpeg);
}

const long = (...values) => ({ type: 4, count: values.length, data: le32(...values) });
const SENSOR = { 254: long(0), 256: [64], 257: [48], 258: [16], 259: [1], 262: [32803], 273: long(8), 279: long(2) };
/** This is a picture that a TIFF reader would take for the file's own. */
const THUMBNAIL = {
  254: long(1),
  256: [1],
  257: [1],
  258: [8, 8, 8],
  259: [1],
  262: [2],
  273: long(8),
  277: [3],
  279: long(3),
};
const uuid = (hex, ...parts) => box('uuid', Buffer.from(hex, 'hex'), ...parts);
const directoryOf = (fields) => tiffDirectory(fields).subarray(8);

/** Lays out a TIFF with the two JPEGs at its start. `fieldsFor` is given their places, and that of the `directories` after them. */
function rawTiff(large, small, fieldsFor, directories = () => []) {
  const at = { large: 16, small: 16 + large.length };
  const start = at.small + small.length;
  const inner = directories(at).map(directoryOf);
  const places = inner.map((_, index) => start + bytes(...inner.slice(0, index)).length);
  return tiffOf(fieldsFor(at, places), bytes(Buffer.alloc(8), large, small, ...inner));
}

const jpegFields = (at, jpeg) => [
  [254, 4, 1, 1],
  [259, 3, 1, 6],
  [513, 4, 1, at],
  [514, 4, 1, jpeg.length],
];
const stripFields = (at, jpeg) => [
  [254, 4, 1, 1],
  [259, 3, 1, 7],
  [262, 3, 1, 6],
  [273, 4, 1, at],
  [279, 4, 1, jpeg.length],
];
const SENSOR_FIELDS = [
  [254, 4, 1, 0],
  [259, 3, 1, 1],
  [262, 3, 1, 32803],
];

/** Each takes a large and a small JPEG and an orientation, and puts them where its cameras do. */
export const RAW_BUILDERS = {
  dng: (large, small, orientation) =>
    rawTiff(
      large,
      small,
      (_, places) => ({
        ...THUMBNAIL,
        274: [orientation],
        330: long(...places),
        50706: { type: 1, count: 4, data: bytes([1, 4, 0, 0]) },
      }),
      (at) => [SENSOR_FIELDS, stripFields(at.small, small), stripFields(at.large, large)],
    ),
  nef: (large, small, orientation) =>
    rawTiff(
      large,
      small,
      (_, places) => ({ ...THUMBNAIL, 271: 'NIKON CORPORATION', 274: [orientation], 330: long(...places) }),
      (at) => [jpegFields(at.large, large), SENSOR_FIELDS, jpegFields(at.small, small)],
    ),
  arw(large, small, orientation) {
    const fields = (at) => ({
      254: long(1),
      259: [6],
      271: 'SONY',
      274: [orientation],
      330: SENSOR,
      513: long(at.small),
      514: long(small.length),
    });
    // Newer cameras put a full-size JPEG further along the chain of directories.
    const file = rawTiff(large, small, fields);
    return bytes(file.subarray(0, -4), le32(file.length), directoryOf(jpegFields(16, large)));
  },
  cr2(large, small, orientation) {
    const file = rawTiff(large, small, (at) => ({
      259: [6],
      271: 'Canon',
      273: long(at.large),
      274: [orientation],
      279: long(large.length),
    }));
    const chained = bytes(file.subarray(0, -4), le32(file.length), directoryOf(jpegFields(16 + large.length, small)));
    return patch(chained, 8, 'CR', [2, 0]);
  },
  rw2: (large, _, orientation) =>
    patch(
      tiffOf(
        { 1: opaqueField('0350'), 0x2e: opaqueField(large), 271: 'Panasonic', 274: [orientation] },
        Buffer.from('88e774d8f8251d4d947a6e77822b5d6a', 'hex'),
      ),
      2,
      'U',
    ),
  orf(large, _, orientation) {
    const settings = (at) =>
      directoryOf([
        [0x100, 4, 1, 1],
        [0x101, 4, 1, at],
        [0x102, 4, 1, large.length],
      ]);
    const head = bytes('OLYMPUS\0II', le16(3), directoryOf([[0x2020, 13, 1, 30]]));
    const note = bytes(head, settings(30 + settings(0).length), large);
    return patch(
      tiffOf({ 271: 'OLYMPUS IMAGING CORP.', 274: [orientation], 0x8769: { 0x927c: opaqueField(note) } }),
      2,
      'RO',
    );
  },
  raf(large, _, orientation) {
    const jpeg = withExif(large, orientationExif(orientation));
    return bytes(
      'FUJIFILMCCD-RAW 0201FF129502',
      Buffer.alloc(32),
      '0100',
      Buffer.alloc(20),
      be32(148, jpeg.length),
      Buffer.alloc(56),
      jpeg,
    );
  },
  cr3(large, small, orientation) {
    const entry = box('CRAW', Buffer.alloc(6), be16(1), Buffer.alloc(74), box('JPEG', be32(0)));
    const head = (offset) =>
      bytes(
        box('ftyp', 'crx ', be32(1), 'crx isom'),
        box(
          'moov',
          uuid(
            '85c0b687820f11e08111f4ce462b6a48',
            box('CNCV', 'CanonCR3_001/00.09.00/00.00.00'),
            box('CMT1', orientationExif(orientation)),
          ),
          box(
            'trak',
            box(
              'mdia',
              fullBox('hdlr', 0, be32(0), 'vide', Buffer.alloc(13)),
              box(
                'minf',
                box(
                  'stbl',
                  fullBox('stsd', 0, be32(1), entry),
                  fullBox('stsc', 0, be32(1, 1, 1, 1)),
                  fullBox('stsz', 0, be32(0, 1, large.length)),
                  fullBox('co64', 0, be32(1, 0, offset)),
                ),
              ),
            ),
          ),
        ),
        uuid(
          'eaf42b5e1c984b88b9fbb7dc406e4d16',
          be32(0, 1),
          box('PRVW', be32(0), be16(1, 0, 0, 1), be32(small.length), small),
        ),
      );
    return bytes(head(head(0).length + 8), box('mdat', large, 'sensor data'));
  },
};
