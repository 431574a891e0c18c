// Small files that are costly to work on.
import { deflateSync } from 'node:zlib';
import {
  be16,
  be32,
  box,
  bytes,
  chunk,
  codedItem,
  fullBox,
  gif,
  gridItems,
  heif,
  insert,
  ispe,
  le16,
  le32,
  plainRows,
  png,
  PNG_HEADER_END,
  repeat,
  segment,
  segmentsOf,
  tiffDirectory,
} from './build.js';
import { paint, quadrants, toSharp } from './pictures.js';
import { WRITERS } from './samples.js';

/** Takes many seconds, and checks the stop token all the while. Use with `SLOW_QUERY`. */
export const slowGif = () =>
  gif(2000, 2000, [
    { rect: [0, 0, 1, 1], index: 0, delay: 5 },
    // Each frame clears the corner that the one before it drew, and draws the opposite one, so its change spans them both.
    ...Array.from({ length: 239 }, (_, i) => {
      const corner = i % 2 === 0 ? 1999 : 0;
      return { rect: [corner, corner, 1, 1], index: 1, delay: 5, dispose: 2 };
    }),
  ]);
export const SLOW_QUERY = 'format=webp&width=200&linear=true';

const tinyPng = () => png({ width: 1, height: 1 }, chunk('IDAT', plainRows(1, 1, [1, 2, 3])));
const tinyJpeg = (options) => toSharp(quadrants()).jpeg(options).toBuffer();
const avifTile = async (side = 64) => codedItem(await WRITERS.avif(paint(side, side, () => [9, 9, 9])), side, side);
const nested = (type, depth) =>
  Buffer.concat(Array.from({ length: depth }, (_, i) => bytes(be32(8 * (depth - i)), type)));
const FTYP = box('ftyp', 'avif', be32(0), 'mif1');
const JXL_SIGNATURE = box('JXL ', '\r\n\x87\n');

/** Each is a builder, and the error code that it must get; without one it must succeed. */
export const COSTLY = {
  'megabytes of empty deflate blocks round one pixel': [
    () => {
      // Four empty blocks with the fixed codes take five bytes.
      const empty = repeat(bytes([0x02, 0x08, 0x20, 0x80, 0x00]), 2_000_000);
      return png({ width: 1, height: 1 }, chunk('IDAT', insert(plainRows(1, 1, [1, 2, 3]), 2, empty)));
    },
  ],
  'thousands of progressive scans': [
    async () => {
      const file = await tinyJpeg({ progressive: true });
      return insert(file, file.length - 2, repeat(file.subarray(file.lastIndexOf(bytes([0xff, 0xda])), -2), 5000));
    },
    'limit_exceeded',
  ],
  'a million JPEG segments': [async () => insert(await tinyJpeg(), 2, repeat(segment(0xfe), 1e6)), 'limit_exceeded'],
  'megabytes of JPEG fill bytes': [async () => insert(await tinyJpeg(), 2, Buffer.alloc(2e7, 0xff)), 'limit_exceeded'],
  'a 200-megapixel JPEG with no data': [
    async () => {
      const file = await tinyJpeg({ progressive: true });
      file.set(be16(14_000, 14_000), segmentsOf(file).find(({ marker }) => marker === 0xc2).start + 5);
      return file;
    },
    /truncated_image|limit_exceeded/,
  ],
  'a million PNG chunks': [() => insert(tinyPng(), PNG_HEADER_END, repeat(chunk('abCd'), 1e6)), 'limit_exceeded'],
  'an inflate bomb behind one pixel': [
    () => png({ width: 1, height: 1 }, chunk('IDAT', deflateSync(Buffer.alloc(2 ** 28)))),
  ],
  'an inflate bomb as a profile and as XMP': [
    () => {
      const bomb = deflateSync(Buffer.alloc(2 ** 28));
      return insert(
        tinyPng(),
        PNG_HEADER_END,
        chunk('iCCP', 'a\0\0', bomb),
        chunk('iTXt', 'XML:com.adobe.xmp\0\x01\0\0\0', bomb),
      );
    },
  ],
  'a PNG of four gigapixels': [
    () => png({ width: 65_000, height: 65_000 }, chunk('IDAT', plainRows(9, 9, [0, 0, 0]))),
    'limit_exceeded',
  ],
  'one row of 65,535 pixels': [() => png({ width: 65_535, height: 1 }, chunk('IDAT', plainRows(65_535, 1, [1, 2, 3])))],
  'one column of 65,535 pixels': [
    () => png({ width: 1, height: 65_535 }, chunk('IDAT', plainRows(1, 65_535, [1, 2, 3]))),
  ],
  'tiny frames on a huge canvas': [
    () => gif(14_000, 14_000, Array(2000).fill({ rect: [0, 0, 1, 1], index: 0 })),
    'limit_exceeded',
  ],
  'a million GIF frames': [
    () =>
      bytes('GIF89a', le16(1, 1), [0, 0, 0], repeat(bytes([0x2c], le16(0, 0, 1, 1), [0, 2, 1, 0x44, 0]), 1e6), [0x3b]),
    'limit_exceeded',
  ],
  'GIF sub-blocks of one byte': [
    () => insert(gif(1, 1, [{ index: 0 }]), 25, [0x21, 0xfe], Buffer.alloc(2e7, 1), [0]),
    'limit_exceeded',
  ],
  'a million WebP chunks': [
    () => bytes('RIFF', le32(8e6 + 4), 'WEBP', repeat(bytes('JUNK', le32(0)), 1e6)),
    'limit_exceeded',
  ],
  'deeply nested boxes': [
    () => bytes(FTYP, fullBox('meta', 0, nested('iprp', 100_000)), nested('moov', 100_000)),
    'malformed_image',
  ],
  'a million boxes': [() => bytes(FTYP, repeat(box('free'), 1e6)), 'limit_exceeded'],
  'a HEIF image built from itself': [
    () => heif([{ type: 'iden', data: bytes([]), properties: [ispe(8, 8)], refs: { dimg: [1] } }]),
    'malformed_image',
  ],
  'grids of grids': [
    async () => {
      const level = (id) => ({
        type: 'grid',
        data: bytes([0, 0, 15, 15], be16(64, 64)),
        refs: { dimg: Array(256).fill(id + 1) },
      });
      return heif([level(1), level(2), level(3), await avifTile()]);
    },
    'limit_exceeded',
  ],
  '65,280 tiles': [
    async () =>
      heif([
        { type: 'grid', data: bytes([0, 0, 254, 255], be16(64, 64)), refs: { dimg: Array(65_280).fill(2) } },
        await avifTile(),
      ]),
    'limit_exceeded',
  ],
  'the most tiles that are allowed': [async () => heif(gridItems(Array(2450).fill(await avifTile()), 50, 3200, 3136))],
  'TIFF directories in a loop': [
    () =>
      tiffDirectory(
        [
          [256, 3, 1, 8],
          [257, 3, 1, 8],
          [262, 3, 1, 1],
          [273, 4, 1, 0],
          [279, 4, 1, 8],
          [330, 4, 1, 8],
        ],
        { next: 8 },
      ),
  ],
  'a chain of a million TIFF directories': [
    () =>
      bytes(
        'II*\0',
        le32(8),
        Buffer.concat(Array.from({ length: 200_000 }, (_, i) => bytes([0, 0], le32(14 + 6 * i)))),
      ),
    'limit_exceeded',
  ],
  'millions of TIFF strips': [
    () =>
      bytes(
        tiffDirectory([
          [256, 3, 1, 8],
          [257, 3, 1, 8],
          [262, 3, 1, 1],
          [273, 4, 4e6, 8],
          [279, 4, 4e6, 8],
        ]),
        Buffer.alloc(16e6),
      ),
    'limit_exceeded',
  ],
  'a huge TIFF tile on a tiny page': [
    () =>
      tiffDirectory([
        [256, 3, 1, 8],
        [257, 3, 1, 8],
        [262, 3, 1, 1],
        [322, 4, 1, 60_000],
        [323, 4, 1, 60_000],
        [324, 4, 1, 8],
      ]),
    'limit_exceeded',
  ],
  'a million JPEG XL boxes': [
    () => bytes(JXL_SIGNATURE, repeat(box('jxlp', be32(0)), 1e6)),
    /limit_exceeded|truncated_image/,
  ],
  'a QOI of 16 gigapixels': [
    () => bytes('qoif', be32(130_000, 130_000), [4, 0], Buffer.alloc(999, 0xfd)),
    'limit_exceeded',
  ],
};
