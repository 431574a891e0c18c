import { deflateSync } from 'node:zlib';
import sharp from 'sharp';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  be16,
  be32,
  box,
  bytes,
  chunk,
  codedItem,
  heif,
  insert,
  patch,
  plainRows,
  png,
  segment,
} from './support/build.js';
import { decode, maxDifference, meanDifference, paint, pixel, quadrants, scene, toSharp } from './support/pictures.js';
import { WRITERS } from './support/samples.js';
import { expectNear, useServer } from './support/service.js';
import { make, needs } from './support/tools.js';

const server = useServer();
const fixed = (...values) => be32(...values.map((value) => Math.round(value * 65536)));

function profile(space, tags) {
  let offset =
    132 + 12 * (tags = [...Object.entries(tags), ['wtpt', bytes('XYZ ', be32(0), fixed(0.9642, 1, 0.8249))]]).length;
  const table = tags.map(([name, data]) => bytes(name, be32((offset += data.length) - data.length, data.length)));
  const header = bytes(
    be32(offset, 0, 0x02100000),
    `mntr${space}XYZ `,
    Buffer.alloc(12),
    'acsp',
    Buffer.alloc(28),
    fixed(0.9642, 1, 0.8249),
    Buffer.alloc(48),
  );
  return bytes(header, be32(tags.length), ...table, ...tags.map(([, data]) => data));
}
const gamma = (value) => bytes('curv', be32(0, 1), be16(Math.round(value * 256), 0));
const xyz = (...values) => bytes('XYZ ', be32(0), fixed(...values));
const COLORANTS = [
  [0.60974, 0.31111, 0.01947],
  [0.20528, 0.62567, 0.06087],
  [0.14919, 0.06322, 0.74457],
];
const ADOBE_RGB = profile(
  'RGB ',
  Object.fromEntries(
    COLORANTS.flatMap((colorant, i) => [
      [`${'rgb'[i]}XYZ`, xyz(...colorant)],
      [`${'rgb'[i]}TRC`, gamma(2.2)],
    ]),
  ),
);
const LINEAR_GRAY = profile('GRAY', { kTRC: gamma(1) });
// The same colorants in linear light, as the eight corners of a table.
const corners = Array.from({ length: 8 }, (_, corner) =>
  [0, 1, 2].map((c) =>
    Math.round(32768 * COLORANTS.reduce((sum, colorant, i) => sum + colorant[c] * ((corner >> (2 - i)) & 1), 0)),
  ),
);
const ramps = be16(0, 0xffff, 0, 0xffff, 0, 0xffff);
const TABLE_RGB = profile('RGB ', {
  A2B0: bytes(
    'mft2',
    be32(0),
    [3, 3, 2, 0],
    fixed(1, 0, 0, 0, 1, 0, 0, 0, 1),
    be16(2, 2),
    ramps,
    be16(...corners.flat()),
    ramps,
  ),
});

const withProfile = (jpeg, icc) => insert(jpeg, 2, segment(0xe2, 'ICC_PROFILE\0', [1, 1], icc));
const tagged = (color, ...chunks) =>
  png(
    { width: 16, height: 16, depth: 16 },
    ...chunks,
    chunk('IDAT', plainRows(16, 16, be16(...color.map((v) => Math.round(v * 65535))))),
  );
const cicp = (primaries, transfer) => chunk('cICP', [primaries, transfer, 0, 1]);

describe('ICC', () => {
  let picture;
  beforeAll(async () => void (picture = await scene(96, 64)));

  test.for(['jpeg', 'png', 'webp', 'avif', 'tiff', 'jxl', 'heic'])(
    'Display P3 in %s is converted to sRGB',
    async (format, context) => {
      const tool = { jxl: 'cjxl -d 0 in.png out', heic: 'heif-enc -q 95 -o out in.png' }[format];
      if (tool) needs(context, tool.split(' ')[0]);
      const wide = await toSharp(quadrants())
        .withIccProfile('p3')
        .toFormat(tool ? 'png' : format, { quality: 98 })
        .toBuffer();
      const file = tool ? make(tool, { 'in.png': wide }, 'out') : wide;
      expectNear(pixel(await server.pixels(file), 9, 9), pixel(quadrants(), 9, 9), 4);
      expect((await sharp((await server.transcode(file, 'format=jpeg')).body).metadata()).icc).toBeUndefined();
    },
  );

  test.each([
    ['Adobe RGB', ADOBE_RGB],
    ['look-up tables', TABLE_RGB],
  ])('a profile of %s agrees with Little CMS', async (_, icc) => {
    const file = withProfile(await WRITERS.jpeg(picture), icc);
    const [ours, theirs] = [await server.pixels(file), await decode(file)];
    expect(meanDifference(ours.data, theirs.data)).toBeLessThan(0.8);
    expect(meanDifference(ours.data, picture.data)).toBeGreaterThan(4);
  });

  test('a grey profile is applied', async () => {
    const file = png(
      { width: 2, height: 2, type: 0 },
      chunk('iCCP', 'a\0\0', deflateSync(LINEAR_GRAY)),
      chunk('IDAT', plainRows(2, 2, [55])),
    );
    expect(pixel(await server.pixels(file), 0, 0)).toEqual([128, 128, 128]);
  });

  test.each([
    ['rubbish', Buffer.alloc(300, 7)],
    ['cut', ADOBE_RGB.subarray(0, 200)],
    ['for grey', LINEAR_GRAY],
    ['missing a tag', patch(ADOBE_RGB, 132, 'xxxx')],
  ])('a profile that is %s is ignored with a warning', async (_, icc) => {
    const jpeg = await WRITERS.jpeg(picture);
    const result = await server.pixels(withProfile(jpeg, icc));
    expect([maxDifference(result.data, (await server.pixels(jpeg)).data), result.warnings]).toEqual([
      0,
      ['profile_ignored'],
    ]);
    expect((await server.transcode(withProfile(jpeg, icc), 'integrity=strict')).status).toBe(422);
  });

  test.each(['jpeg', 'png', 'webp', 'avif'])(
    'color=keep carries the profile and the samples into %s',
    async (format) => {
      const { body } = await server.transcode(
        withProfile(await WRITERS.jpeg(quadrants()), ADOBE_RGB),
        `format=${format}&color=keep&quality=95`,
      );
      expect((await sharp(body).metadata()).icc).toEqual(ADOBE_RGB);
      expectNear(pixel(await decode(body, { ignoreIcc: true }), 9, 9), pixel(quadrants(), 9, 9), 5);
    },
  );

  test('color=keep into JPEG XL shows the same; into GIF it converts and says so', async () => {
    const file = withProfile(await WRITERS.jpeg(quadrants()), ADOBE_RGB);
    const jxl = (await server.transcode(file, 'format=jxl&color=keep&quality=95')).body;
    expect((await server.probe(jxl)).color).not.toMatchObject({ cicp: { primaries: 1 } });
    expectNear(pixel(await server.pixels(jxl), 9, 9), pixel(await server.pixels(file), 9, 9), 5);
    expect((await server.transcode(file, 'format=gif&color=keep')).warnings).toEqual(['color_converted']);
  });
});

describe('CICP', () => {
  // sRGB's red is (0.9175, 0.2003, 0.1386) in Display P3 (CSS Color 4).
  const p3Red = tagged([0.9175, 0.2003, 0.1386], cicp(12, 13));

  test('Display P3 in PNG and AVIF is converted', async () => {
    expectNear(pixel(await server.pixels(p3Red), 1, 1), [255, 0, 0], 1);
    const item = codedItem(await WRITERS.avif(paint(64, 64, () => [200, 100, 80])), 64, 64);
    const file = heif([{ ...item, properties: [...item.properties, box('colr', 'nclx', be16(12, 13, 6), [0x80])] }]);
    expectNear(pixel(await server.pixels(file), 9, 9), [215, 93, 73], 3);
  });

  test('color=keep gives a format without code points a profile that Little CMS reads alike', async () => {
    const { body } = await server.transcode(p3Red, 'format=webp&lossless=true&color=keep');
    expectNear(pixel(await decode(body, { ignoreIcc: true }), 1, 1), [234, 51, 35], 0);
    expectNear(pixel(await decode(body), 1, 1), [255, 0, 0], 3);
  });

  // BT.2408: a grey card is at 38% and white at 58% (PQ) or 75% (HLG). An 18% card in sRGB is 118.
  test.each([
    ['pq', 16, 0.38, 0.58],
    ['hlg', 18, 0.38, 0.75],
  ])('%s is tone-mapped, neither dark nor washed out', async (_, transfer, card, white) => {
    const level = async (signal) => {
      const result = await server.pixels(tagged([signal, signal, signal], cicp(9, transfer)));
      expect(result.warnings).toEqual(['tone_mapped']);
      return pixel(result, 1, 1)[1];
    };
    expectNear([await level(0), await level(card), await level(white), await level(1)], [0, 105, 230, 255], 14);
    expect(await level(white + 0.08)).toBeGreaterThan(await level(white));
  });

  test.each(['png', 'avif', 'jxl'])('color=keep and depth=keep carry PQ into %s', async (format) => {
    const file = tagged([0.5, 0.4, 0.3], cicp(9, 16));
    const kept = await server.transcode(file, `format=${format}&color=keep&depth=keep&quality=99`);
    expect(kept.warnings).not.toContain('tone_mapped');
    const again = await server.pixels(kept.body);
    expect(again.warnings).toEqual(['tone_mapped']);
    expectNear(pixel(again, 5, 5), pixel(await server.pixels(file), 5, 5), 2);
  });

  test('a 10-bit HDR AVIF is read as such by libavif', async (context) => {
    needs(context, 'avifenc', 'avifdec');
    const file = make('avifenc -d 10 --cicp 9/16/9 in.png out.avif', { 'in.png': tagged([0.5, 0.4, 0.3]) }, 'out.avif');
    const { body } = await server.transcode(file, 'format=avif&color=keep&depth=keep&quality=99');
    expect(await server.probe(body)).toMatchObject({ bitDepth: 10, color: { hdr: 'pq', cicp: { primaries: 9 } } });
    expectNear(
      pixel(
        await decode(make('avifdec -d 8 in.avif out.png', { 'in.avif': body }, 'out.png'), { ignoreIcc: true }),
        5,
        5,
      ),
      [128, 102, 77],
      2,
    );
  });
});
