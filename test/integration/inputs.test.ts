// What people really upload. HEIF, colour and animation have files of their own.
import { deflateSync } from 'node:zlib';
import sharp from 'sharp';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  be16,
  be32,
  bytes,
  chunk,
  insert,
  le32,
  orientationExif,
  patch,
  plainRows,
  png,
  PNG_HEADER_END,
  repeat,
  segment,
  segmentsOf,
  tiffDirectory,
  withExif,
} from '../support/build.js';
import {
  decode,
  maxDifference,
  meanDifference,
  noise,
  paint,
  pixel,
  quadrants,
  scene,
  toSharp,
} from '../support/pictures.js';
import { expectNear, expectProblem, useServer } from '../support/service.js';
import { make, needs } from '../support/tools.js';

const server = useServer({ ALLOW_RECOVER: true });

async function expectAsClean(odd, clean, warnings) {
  const actual = await server.transcode(odd, 'format=png');
  const expected = await server.transcode(clean, 'format=png');
  expect(actual.json).toBeUndefined();
  expect(actual.body.equals(expected.body)).toBe(true);
  if (warnings) expect(actual.warnings).toEqual(warnings);
}

describe('JPEG', () => {
  let jpeg, thumbnail;
  beforeAll(async () => {
    jpeg = await toSharp(await scene(96, 64))
      .jpeg()
      .toBuffer();
    thumbnail = await toSharp(quadrants(16, 8)).jpeg().toBuffer();
  });
  const find = (marker) => segmentsOf(jpeg).find((found) => found.marker === marker);
  const mpf = () =>
    segment(0xe2, 'MPF\0', tiffDirectory([[0xb002, 7, 32, 26]]), le32(0, 0, 0, 0, 0, 9999, 0x7000000, 0));

  test.each([
    ['zeros at the end of its scan header', () => patch(jpeg, find(0xda).end - 3, [0, 0, 0]), [], true],
    ['stray bytes between segments', () => insert(jpeg, find(0xc0).start, [1, 2, 0]), ['bytes_skipped'], true],
    [
      'fill bytes before markers',
      () => insert(insert(jpeg, jpeg.length - 2, [255, 255]), find(0xc0).start, [255, 255, 255]),
      [],
      false,
    ],
    ['stray bytes before the end marker', () => insert(jpeg, jpeg.length - 2, [1, 2, 3]), ['bytes_skipped'], true],
    ['padding after the end', () => bytes(jpeg, Buffer.alloc(5000)), [], false],
    ['no end marker', () => jpeg.subarray(0, -2), [], true],
    ['a video appended', () => bytes(jpeg, be32(24), 'ftypmp42', noise(50, 50).data), [], false],
    ['more JPEGs appended', () => bytes(jpeg, thumbnail, thumbnail), [], false],
    ['an MPF index that points past the end', () => insert(jpeg, 2, mpf()), [], false],
    [
      'very long segments before the frame',
      () => insert(jpeg, 2, repeat(segment(0xe5, Buffer.alloc(65533, 0xff)), 40)),
      [],
      false,
    ],
    ['a thumbnail inside its EXIF', () => withExif(jpeg, bytes(orientationExif(1), thumbnail)), [], false],
    ['Huffman tables first', () => insert(jpeg, 2, jpeg.subarray(find(0xc4).start, find(0xc4).end)), [], false],
    ['empty EXIF', () => withExif(jpeg, []), ['metadata_damaged'], true],
    ['cut EXIF', () => withExif(jpeg, orientationExif(6).subarray(0, 14)), ['metadata_damaged'], true],
    [
      'looping EXIF',
      () =>
        withExif(
          jpeg,
          tiffDirectory(
            [
              [0x8769, 4, 1, 8],
              [0x8825, 4, 1, 8],
            ],
            { next: 8 },
          ),
        ),
      [],
      false,
    ],
    ['orientation 0', () => withExif(jpeg, orientationExif(0)), [], false],
  ])('with %s is as clean', async (_, build, warnings, strictRefuses) => {
    await expectAsClean(build(), jpeg, warnings);
    expect(await server.probe(build())).toMatchObject({ width: 96, height: 64, frames: 1, accepted: true });
    expect((await server.transcode(build(), 'integrity=strict')).status).toBe(strictRefuses ? 422 : 200);
    expect((await server.transcode(build(), 'metadata=all')).status).toBe(200);
  });

  test.each([
    ['big-endian', () => withExif(jpeg, orientationExif(6, { little: false }))],
    ['in two segments', () => withExif(withExif(jpeg, orientationExif(3)), orientationExif(6))],
    [
      'twice in one directory',
      () =>
        withExif(
          jpeg,
          tiffDirectory([
            [0x112, 3, 1, 6],
            [0x112, 3, 1, 6],
          ]),
        ),
    ],
    [
      'cut after its field',
      () =>
        withExif(
          jpeg,
          tiffDirectory([
            [0x112, 3, 1, 6],
            [0x131, 2, 4, 0],
          ]).subarray(0, 26),
        ),
    ],
  ])('orientation %s turns it once', async (_, build) => {
    await expectAsClean(build(), withExif(jpeg, orientationExif(6)));
    expect(await server.probe(build())).toMatchObject({ width: 64, height: 96, orientation: 6 });
  });

  test.for([[], ['-progressive']])('bytes before restart markers are skipped %s', async (flags, context) => {
    needs(context, 'jpegtran');
    const restarts = make(
      ['jpegtran', '-restart', '1', ...[flags].flat(), '-outfile', 'out', 'in'],
      { in: jpeg },
      'out',
    );
    const at = restarts.indexOf(Buffer.from([0xff, 0xd1]));
    await expectAsClean(insert(restarts, at, [255, 255]), jpeg, []);
    await expectAsClean(insert(restarts, at, [0, 7, 7]), jpeg, ['bytes_skipped']);
    expectProblem(await server.transcode(patch(restarts, at + 1, [0xd5])), 422, 'malformed_image');
  });

  test('that lacks only a part of its last block gives the picture with a warning, and strict refuses it', async () => {
    const whole = await server.pixels(jpeg);
    const result = await server.pixels(jpeg.subarray(0, -4));
    const aboveLastRow = (picture) => picture.data.subarray(0, 3 * picture.width * (picture.height - 18));
    expect(result.warnings).toEqual(['end_cut_short']);
    expect(maxDifference(aboveLastRow(result), aboveLastRow(whole))).toBe(0);
    expect(pixel(result, 9, whole.height - 1)).toEqual(pixel(whole, 9, whole.height - 1));
    expectProblem(await server.transcode(jpeg.subarray(0, -4), 'integrity=strict'), 422, 'truncated_image');
  });

  test('whose height comes in a DNL segment is as clean', async () => {
    const heightAt = segmentsOf(jpeg).find(({ marker }) => marker === 0xc0).start + 5;
    const file = insert(
      patch(jpeg, heightAt, be16(0)),
      jpeg.length - 2,
      segment(0xdc, jpeg.subarray(heightAt, heightAt + 2)),
    );
    await expectAsClean(file, jpeg, []);
  });

  test('a cut is seen even under an end marker, or between scans', async () => {
    expectProblem(await server.transcode(bytes(jpeg.subarray(0, -200), [0xff, 0xd9])), 422, 'truncated_image');
    const progressive = await sharp(jpeg).jpeg({ progressive: true }).toBuffer();
    expectProblem(
      await server.transcode(progressive.subarray(0, progressive.lastIndexOf(Buffer.from([0xff, 0xc4])))),
      422,
      'truncated_image',
    );
  });

  test.for(['profile', 'no profile', 'no Adobe marker', 'plain inks and no marker', 'YCCK'])(
    'CMYK with %s is no negative',
    async (kind, context) => {
      const inks = sharp(await toSharp(quadrants()).png().toBuffer()).toColourspace('cmyk');
      let file = await (kind === 'profile' ? inks.withIccProfile('cmyk') : inks).jpeg({ quality: 95 }).toBuffer();
      const expected = await decode(file);
      if (kind === 'YCCK') {
        needs(context, 'convert');
        file = make('convert in.jpg -quality 95 out.jpg', { 'in.jpg': file }, 'out.jpg');
      } else if (kind.startsWith('plain'))
        file = await sharp(file, { ignoreIcc: true })
          .pipelineColourspace('cmyk')
          .negate()
          .toColourspace('cmyk')
          .jpeg({ quality: 95 })
          .toBuffer();
      const adobe = segmentsOf(file).find(({ marker }) => marker === 0xee);
      if (kind.includes('marker')) file = bytes(file.subarray(0, adobe.start), file.subarray(adobe.end));
      expect(meanDifference((await server.pixels(file)).data, expected.data)).toBeLessThan(5);
    },
  );
});

describe('PNG', () => {
  const clean = png({ width: 8, height: 8 }, chunk('IDAT', plainRows(8, 8, [10, 200, 30])));
  const withChunks = (...chunks) => insert(clean, PNG_HEADER_END, ...chunks);

  test.each([
    ['a bad CRC on an ancillary chunk', () => withChunks(patch(chunk('tEXt', 'a\0b'), 11, be32(0)))],
    [
      'megabytes of zTXt',
      () => withChunks(repeat(chunk('zTXt', 'Comment\0\0', deflateSync(Buffer.alloc(2 ** 26))), 50)),
    ],
    ['thousands of text chunks', () => withChunks(repeat(chunk('tEXt', 'Comment\0hello'), 9000))],
    ['no IEND', () => clean.subarray(0, -12)],
    ['data after IEND', () => bytes(clean, 'PK\x03\x04 and more')],
    ['a tRNS of the wrong size', () => withChunks(chunk('tRNS', [1]))],
  ])('with %s is as clean', (_, build) => expectAsClean(build(), clean));

  test('a bad CRC on the header or the pixels is damage', async () => {
    for (const at of [PNG_HEADER_END - 4, clean.length - 16])
      expectProblem(await server.transcode(patch(clean, at, be32(0))), 422, 'malformed_image', /checksum/);
  });

  test.each([
    [
      '16-bit',
      png({ width: 2, height: 2, depth: 16 }, chunk('IDAT', plainRows(2, 2, be16(0x8080, 0x00ff, 0xffff)))),
      [128, 1, 255],
    ],
    [
      'grey with alpha',
      png({ width: 2, height: 2, type: 4 }, chunk('IDAT', plainRows(2, 2, [70, 100]))),
      [70, 70, 70, 100],
    ],
    [
      'palette with tRNS',
      png(
        { width: 2, height: 2, type: 3 },
        chunk('PLTE', [0, 0, 0, 9, 8, 7]),
        chunk('tRNS', [0, 77]),
        chunk('IDAT', plainRows(2, 2, [1])),
      ),
      [9, 8, 7, 77],
    ],
  ])('%s has the right tones and alpha', async (_, file, expected) =>
    expect(pixel(await server.pixels(file), 1, 1)).toEqual(expected),
  );

  test('interlaced is exact', async () => {
    const picture = noise(37, 29, 4);
    expect(
      maxDifference(
        (await server.pixels(await toSharp(picture).png({ progressive: true }).toBuffer())).data,
        picture.data,
      ),
    ).toBe(0);
  });

  test('dark art on a transparent ground goes on white in a JPEG', async () => {
    const art = await toSharp(paint(64, 32, (x) => [0, 0, 0, x < 32 ? 0 : 255]))
      .png()
      .toBuffer();
    const result = await decode((await server.transcode(art, 'format=jpeg')).body);
    expectNear([...pixel(result, 4, 4), ...pixel(result, 60, 4)], [255, 255, 255, 0, 0, 0]);
  });

  test("a panorama too wide for the output names that format's limit", async () => {
    const panorama = png({ width: 20_000, height: 4 }, chunk('IDAT', plainRows(20_000, 4, [1, 2, 3])));
    expectProblem(await server.transcode(panorama, 'format=webp'), 422, 'limit_exceeded', /webp holds at most 16383/);
    expect((await server.transcode(panorama, 'format=webp&width=16383')).status).toBe(200);
  });
});

test.each([
  ['<?xml version="1.0"?>\n<svg xmlns="http://www.w3.org/2000/svg"/>', /SVG/],
  ['%PDF-1.7\n', /PDF/],
  ['8BPS\0\x01', /Photoshop/],
  [bytes('II*\0', le32(16), 'CR\x02\0', Buffer.alloc(40)), /camera RAW/],
  [
    tiffDirectory([
      [256, 3, 1, 8],
      [257, 3, 1, 8],
      [50706, 1, 4, 1],
    ]),
    /camera RAW/,
  ],
  [bytes(be32(20), 'ftypisom', be32(0), 'mp41'), /video/],
  ['\x1a\x45\xdf\xa3\x01', /video/],
  ['\xef\xbb\xbf <!DOCTYPE html><html><svg>', /HTML/],
  ['/9j/4AAQSkZJRgABAQ', /base64/],
  ['data:image/png;base64,iVBORw0KGgo', /data: URL/],
  ['{"image": "x"}', /JSON/],
])('%j is told what it appears to be', async (content, appearance) =>
  expectProblem(await server.transcode(bytes(content)), 415, 'unsupported_format', appearance),
);

test('an empty body is a missing file', async () =>
  expectProblem(await server.transcode(''), 400, 'missing_file', /empty/));

describe('a rare kind is refused by its name', () => {
  const pixels = chunk('IDAT', plainRows(1, 1, [1, 2, 3]));
  test.each([
    [
      'CgBI',
      insert(png({ width: 1, height: 1 }, pixels), 8, chunk('CgBI', be32(0x50002006))),
      422,
      'unsupported_feature',
    ],
    [
      'JPEG-LS',
      bytes([0xff, 0xd8], segment(0xf7, [8], be16(1, 1), [1, 1, 0x11, 0]), Buffer.alloc(40)),
      422,
      'unsupported_feature',
    ],
    ['TGA', bytes([0, 0, 2], Buffer.alloc(9), [4, 0, 4, 0, 24, 0], Buffer.alloc(48, 9)), 415, 'unsupported_format'],
  ])('%s', async (name, file, status, code) => {
    expectProblem(await server.transcode(file), status, code, new RegExp(name));
  });
});

test('a PNG that is cut after its whole pixel data gives the picture with a warning', async () => {
  const file = png({ width: 9, height: 9 }, chunk('IDAT', plainRows(9, 9, [1, 2, 3])));
  for (const missing of [2, 6, 14, 18]) {
    const result = await server.pixels(file.subarray(0, -missing));
    expect(pixel(result, 8, 8)).toEqual([1, 2, 3]);
    expect(result.warnings).toEqual(['end_cut_short']);
    expectProblem(await server.transcode(file.subarray(0, -missing), 'integrity=strict'), 422, 'truncated_image');
  }
});

test("an orientation in a PNG's raw profile text is left alone, as browsers leave it", async () => {
  const exif = bytes('Exif\0\0', orientationExif(6));
  const text = chunk('tEXt', `Raw profile type exif\0\nexif\n${exif.length}\n${exif.toString('hex')}\n`);
  const file = png({ width: 8, height: 2 }, text, chunk('IDAT', plainRows(8, 2, [1, 2, 3])));
  expect(await server.probe(file)).toMatchObject({ orientation: 1, width: 8 });
  expect(await server.pixels(file)).toMatchObject({ width: 8, height: 2 });
});
