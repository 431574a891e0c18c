import { deflateSync } from 'node:zlib';
import sharp from 'sharp';
import { beforeAll, describe, expect, test } from 'vitest';
import { shownBy, useBrowser } from '../support/browser.js';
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
  PNG_HEADER_END,
  tiffOf,
  withExif,
} from '../support/build.js';
import { decode, maxDifference, meanDifference, paint, pixel, quadrants, scene, toSharp } from '../support/pictures.js';
import { ADOBE_RGB, ADOBE_RGB_TAGS, fixed, LINEAR_GRAY, profile, TABLE_RGB, withProfile } from '../support/profiles.js';
import { WRITERS } from '../support/samples.js';
import { expectNear, useServer } from '../support/service.js';
import { make, needs, run } from '../support/tools.js';

const server = useServer();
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
    const ours = await server.pixels(file);
    const theirs = await decode(file);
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
    expect(maxDifference(result.data, (await server.pixels(jpeg)).data)).toBe(0);
    expect(result.warnings).toEqual(['profile_ignored']);
    expect((await server.transcode(withProfile(jpeg, icc), 'integrity=strict')).status).toBe(422);
  });

  test.each(['jpeg', 'png', 'webp', 'avif'])(
    'color=keep carries the profile and the samples into %s',
    async (format) => {
      const { body } = await server.transcode(
        withProfile(await WRITERS.jpeg(quadrants()), ADOBE_RGB),
        `format=${format}&color=keep&quality=95`,
      );
      const shown = await decode(withProfile(await WRITERS.jpeg(quadrants()), ADOBE_RGB));
      expectNear(pixel(await decode(body), 9, 9), pixel(shown, 9, 9), 5);
      expectNear(pixel(await decode(body, { ignoreIcc: true }), 9, 9), pixel(quadrants(), 9, 9), 5);
    },
  );

  const sampled = bytes(
    'curv',
    be32(0, 5000),
    be16(...Array.from({ length: 5000 }, (_, i) => Math.round(65535 * (i / 4999) ** 1.8))),
  );
  test.each([
    ['gamma', async () => ADOBE_RGB],
    [
      'parametric curves',
      async () => (await sharp(await toSharp(quadrants()).withIccProfile('p3').png().toBuffer()).metadata()).icc,
    ],
    [
      'long sampled curves',
      async () => profile('RGB ', { ...ADOBE_RGB_TAGS, rTRC: sampled, gTRC: sampled, bTRC: sampled }),
    ],
    ['a version 2 table', async () => TABLE_RGB],
    [
      'a version 4 table',
      async () =>
        (
          await sharp(
            (await server.transcode(await WRITERS.png(picture), 'format=jpeg&jpeg.color=xyb')).body,
          ).metadata()
        ).icc,
    ],
  ])('a rebuilt profile of %s means the same to Little CMS', async (_, build) => {
    const file = withProfile(await WRITERS.jpeg(picture), await build());
    const { body, warnings } = await server.transcode(file, 'format=png&color=keep');
    const samples = await toSharp(await decode(body, { ignoreIcc: true }))
      .png()
      .toBuffer();
    const underOld = insert(samples, PNG_HEADER_END, chunk('iCCP', 'a\0\0', deflateSync(await build())));
    expect(warnings).toEqual([]);
    expect((await sharp(body).metadata()).icc).toBeDefined();
    expect(meanDifference((await decode(body)).data, (await decode(underOld)).data)).toBeLessThan(0.2);
  });

  test('a profile that is too large to keep is converted, with a warning', async () => {
    const side = 33;
    const ramps = be16(0, 0xffff, 0, 0xffff, 0, 0xffff);
    const grid = Buffer.alloc(6 * side ** 3, 0x40);
    const table = bytes(
      'mft2',
      be32(0),
      [3, 3, side, 0],
      fixed(1, 0, 0, 0, 1, 0, 0, 0, 1),
      be16(2, 2),
      ramps,
      grid,
      ramps,
    );
    const file = tagged([0.5, 0.5, 0.5], chunk('iCCP', 'a\0\0', deflateSync(profile('RGB ', { A2B0: table }))));
    const { body, warnings } = await server.transcode(file, 'format=jpeg&color=keep');
    expect(warnings).toEqual(['color_converted']);
    expect((await sharp(body).metadata()).icc).toBeUndefined();
  });

  test("a camera's Adobe RGB, named only in EXIF, is converted, and kept EXIF names the output's space", async (context) => {
    needs(context, 'exiftool');
    const plain = await toSharp(paint(16, 16, () => [200, 40, 40]))
      .jpeg({ quality: 100 })
      .toBuffer();
    const exif = (index) =>
      tiffOf({ 0x8769: { 0x9003: '2020:01:01 00:00:00', 0xa001: [0xffff], 0xa005: { 1: index } } });
    const file = withExif(plain, exif('R03'));
    expectNear(pixel(await server.pixels(file), 8, 8), [233, 35, 35], 2);
    expectNear(pixel(await server.pixels(withExif(plain, exif('R98'))), 8, 8), [200, 40, 40], 1);
    const spaceUnder = async (query) =>
      run('exiftool -n -s3 -EXIF:ColorSpace -InteropIndex in', {
        in: (await server.transcode(file, query)).body,
      }).stdout.toString();
    expect(await spaceUnder('metadata=all')).toBe('1\n');
    expect(await spaceUnder('metadata=all&color=keep')).toBe('65535\n');
    expectNear(
      pixel(await decode((await server.transcode(file, 'color=keep&quality=98')).body), 8, 8),
      [233, 35, 35],
      3,
    );
  });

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

describe('PNG gamma and chromaticities', () => {
  const openPage = useBrowser();
  const gama = (value) => chunk('gAMA', be32(value));
  const adobe = chunk('cHRM', be32(31270, 32900, 64000, 33000, 21000, 71000, 15000, 6000));
  const colored = (...chunks) =>
    png({ width: 4, height: 4 }, ...chunks, chunk('IDAT', plainRows(4, 4, [200, 128, 20])));
  const gray = (...chunks) => png({ width: 4, height: 4, type: 0 }, ...chunks, chunk('IDAT', plainRows(4, 4, [128])));

  test('grey 128 is 188 at gamma 1.0, and a lone 0.45455 changes nothing', async () => {
    expect(pixel(await server.pixels(gray(gama(100_000))), 0, 0)).toEqual([188, 188, 188]);
    expect(pixel(await server.pixels(colored(gama(45_455))), 0, 0)).toEqual([200, 128, 20]);
  });

  test.for([
    ['gamma 1.0', colored(gama(100_000))],
    ["a Macintosh's gamma", colored(gama(55_556))],
    ['grey', gray(gama(70_000))],
    ['gamma and primaries', colored(gama(45_455), adobe)],
    ['primaries alone', colored(adobe)],
    ['an sRGB chunk too', colored(chunk('sRGB', [0]), gama(100_000))],
    ['a gamma of zero', colored(gama(0))],
    ['primaries of zero', colored(gama(100_000), chunk('cHRM', Buffer.alloc(32)))],
    ['code points that say nothing', colored(cicp(2, 2), gama(100_000))],
    ['a broken profile', colored(chunk('iCCP', 'a\0\0', deflateSync('no')), gama(100_000))],
    ['a bad checksum', colored(patch(gama(100_000), 12, [0, 0, 0, 0]))],
  ])('with %s it is what Chromium shows', async ([, file], context) => {
    const shown = await shownBy(await openPage(context), file);
    expectNear(pixel(await server.pixels(file), 0, 0), pixel(shown, 0, 0).slice(0, 3), 1);
  });
});
