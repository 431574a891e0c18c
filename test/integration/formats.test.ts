// JPEG XL, QOI, BMP and TIFF, each against another implementation.
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { bmpFile, bytes, le16, le32 } from '../support/build.js';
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
import { WRITERS } from '../support/samples.js';
import { expectNear, expectProblem, useServer } from '../support/service.js';
import { make, needs } from '../support/tools.js';

const server = useServer();

describe('JPEG XL', () => {
  test.for([
    ['-d 1', { codec: { container: false, encoding: 'vardct' } }],
    ['-d 0 --container=1', { codec: { container: true, encoding: 'modular' } }],

    ['-d 1 --group_order=1 --progressive_dc=1', { progressive: true }],
    ['-d 24', {}],
  ])('cjxl %s', async ([flags, facts], context) => {
    needs(context, 'cjxl', 'djxl');
    const file = make(
      `cjxl ${flags} -e 4 in.png out.jxl`,
      { 'in.png': await WRITERS.png(await scene(600, 530)) },
      'out.jxl',
    );
    expect(await server.probe(file)).toMatchObject({
      format: 'jxl',
      width: 600,
      height: 530,
      frames: 1,
      accepted: true,
      ...facts,
    });
    expect(
      meanDifference(
        (await server.pixels(file)).data,
        (await decode(make('djxl in out.png', { in: file }, 'out.png'))).data,
      ),
    ).toBeLessThan(0.6);
    expectProblem(await server.transcode(file.subarray(0, -1)), 422, 'truncated_image');
  });

  test('16 bits and alpha come through exactly, in and out', async (context) => {
    needs(context, 'cjxl', 'djxl');
    const picture = paint(20, 10, (x, y) => [x * 3001, y * 6007, 12_345, 257 * (255 - x)], Uint16Array);
    const file = make('cjxl -d 0 in.png out.jxl', { 'in.png': await WRITERS.png(picture) }, 'out.jxl');
    expect(await server.probe(file)).toMatchObject({
      bitDepth: 16,
      channels: 4,
      codec: { extraChannels: [{ type: 'alpha' }] },
    });
    const written = make(
      'djxl in out.png',
      { in: (await server.transcode(file, 'format=jxl&lossless=true&depth=keep')).body },
      'out.png',
    );
    expect(
      await sharp(written, { ignoreIcc: true }).toColourspace('rgb16').raw({ depth: 'ushort' }).toBuffer(),
    ).toEqual(Buffer.from(picture.data.buffer));
  });

  test('float samples in linear light', async (context) => {
    needs(context, 'cjxl');
    const pfm = bytes('PF\n8 8\n-1.0\n', Buffer.from(paint(8, 8, () => [0.216, 1, 0], Float32Array).data.buffer));
    const file = make('cjxl -d 0 -x color_space=RGB_D65_SRG_Rel_Lin in.pfm out.jxl', { 'in.pfm': pfm }, 'out.jxl');
    expect(await server.probe(file)).toMatchObject({ bitDepth: 32, codec: { float: true } });
    expectNear(pixel(await server.pixels(file), 3, 3), [128, 255, 0], 1);
  });
});

test.for([3, 4])(
  'QOI of %i channels is byte for byte what qoiconv writes, and reads back',
  async (channels, context) => {
    needs(context, 'qoiconv');
    const smooth = await scene(200, 90);
    const rough = noise(200, 90, 4);
    const picture = paint(200, 90, (x, y) =>
      (y < 30
        ? [...pixel(smooth, x, y), 255]
        : y < 60
          ? [(x >> 6) * 2, y >> 2, 0, 255]
          : pixel(rough, x % 40, y)
      ).slice(0, channels),
    );
    const png = await WRITERS.png(picture);
    const reference = make('qoiconv in.png out.qoi', { 'in.png': png }, 'out.qoi');
    expect((await server.transcode(png, 'format=qoi')).body.equals(reference)).toBe(true);
    expect(maxDifference((await server.pixels(reference)).data, picture.data)).toBe(0);
  },
);

describe('BMP', () => {
  test.for([
    '-monochrome BMP3',
    '-colors 16 -compress none BMP3',
    '-colors 200 -compress none BMP3',
    '-colors 200 -compress rle BMP3',
    '-colors 200 BMP2',
    '-type truecolor BMP2',
    '-type truecolor BMP',
    '-define bmp:subtype=RGB565 BMP',
    '-define bmp:subtype=RGB555 BMP',
    '-alpha set -channel A -evaluate set 60% +channel BMP',
  ])("ImageMagick's %s", async (flags, context) => {
    needs(context, 'convert', 'ffmpeg');
    const file = make(
      `convert in.png ${flags}:out.bmp`,
      { 'in.png': await WRITERS.png(await scene(61, 23)) },
      'out.bmp',
    );
    const result = await server.pixels(file, 'integrity=strict');
    expect(
      maxDifference(
        result.data,
        make(
          `ffmpeg -i in.bmp -f rawvideo -pix_fmt ${result.channels === 4 ? 'rgba' : 'rgb24'} out`,
          { 'in.bmp': file },
          'out',
        ),
      ),
    ).toBeLessThan(2);
  });

  const palette = le32(0x000000, 0xff0000, 0x00ff00, 0x0000ff);
  const K = [0, 0, 0];
  const R = [255, 0, 0];
  const G = [0, 255, 0];
  const B = [0, 0, 255];
  test.each([
    [
      '2 bits, top-down',
      { height: -2, bitCount: 2, afterHeader: palette },
      [0b01101100, 0, 0, 0, 0b11000100, 0, 0, 0],
      [R, G, B, B, K, R],
    ],
    [
      'RLE4 with a literal run and a move',
      { bitCount: 4, compression: 2, afterHeader: palette },
      [0, 3, 0x12, 0x30, 0, 0, 0, 2, 1, 0, 2, 0x31, 0, 1],
      [K, B, R, R, G, B],
    ],
    [
      'OS/2 RLE24',
      { bitCount: 24, compression: 4, headerBytes: 64 },
      [3, 0, 0, 255, 0, 0, 3, 255, 0, 0, 0, 1],
      [B, B, B, R, R, R],
    ],
    [
      'a short OS/2 2.x header',
      { bitCount: 8, headerBytes: 16, afterHeader: palette },
      [1, 2, 3, 0, 3, 2, 1, 0],
      [B, G, R, R, G, B],
    ],
    [
      '10-bit fields',
      { bitCount: 32, compression: 3, afterHeader: le32(0x3ff, 0xffc00, 0x3ff00000) },
      le32(0x3ff, 0xffc00, 0x3ff00000, 0, 0, 0),
      [K, K, K, R, G, B],
    ],
    [
      'an alpha mask that is never used',
      { bitCount: 16, compression: 3, headerBytes: 56, extra: le32(0xf00, 0xf0, 0xf, 0xf000) },
      le16(0xf00, 0xf0, 0xf, 0, 0, 0, 0, 0),
      [K, K, K, R, G, B],
    ],
  ])('%s', async (_, header, data, expected) => {
    const result = await decode(
      await sharp((await server.transcode(bmpFile({ width: 3, height: 2, ...header }, bytes(data)), 'format=png')).body)
        .flatten({ background: 'white' })
        .toBuffer(),
    );
    expect([...result.data]).toEqual(expected.flat());
  });
});

describe('TIFF', () => {
  test('frame= picks a page, which has its own size', async (context) => {
    needs(context, 'tiffcp');
    const file = make(
      'tiffcp a b out',
      { a: await WRITERS.tiff(quadrants()), b: await WRITERS.tiff(noise(20, 30)) },
      'out',
    );
    expect(await server.probe(file, 'frame=1')).toMatchObject({ frames: 2, width: 20, height: 30 });
    expect(await server.pixels(file)).toMatchObject({ width: 64, warnings: ['first_frame_only'] });
    expect(maxDifference((await server.pixels(file, 'frame=1')).data, noise(20, 30).data)).toBe(0);
    expectProblem(await server.transcode(file, 'frame=2'), 400, 'invalid_option', /0 to 1/);
  });

  test.for(['-r 1', '-r 7', '-r 100', '-r 333', '-r 333 -p separate', '-t -w 64 -l 48', '-8 -B -c lzw'])(
    'a tall one laid out by tiffcp %s is exact',
    async (flags, context) => {
      needs(context, 'tiffcp');
      const picture = noise(700, 1300);
      const file = make(`tiffcp ${flags} in out`, { in: await WRITERS.tiff(picture) }, 'out');
      expect(maxDifference((await server.pixels(file, 'png.effort=0')).data, picture.data)).toBe(0);
    },
  );

  test('Lab is converted', async () => {
    const file = await toSharp(quadrants()).toColourspace('lab').tiff({ compression: 'none' }).toBuffer();
    expect(meanDifference((await server.pixels(file)).data, quadrants().data)).toBeLessThan(3);
  });
});
