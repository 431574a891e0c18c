// TIFFs of every layout, as ImageMagick, libtiff and Pillow write them.
import { describe, expect, test } from 'vitest';
import { bytes, fractionField, le32, patch, tiffOf } from '../support/build.js';
import { decode, meanDifference, noise, paint, pixel, scene, toSharp } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectNear, expectProblem, useServer } from '../support/service.js';
import { make, needs } from '../support/tools.js';

const PILLOW = '/usr/lib/python3/dist-packages/PIL';
const server = useServer({ ALLOW_RECOVER: true });
const KINDS = { grey: 1, 'grey and alpha': 2, RGB: 3, RGBA: 4 };

/** The sides are no multiple of a tile's, and alpha is never so low that colour is lost under it. */
async function sourceOf(channels) {
  const { data, width, height } = await scene(83, 51);
  const picture = paint(width, height, (x, y) => [
    ...data.subarray(3 * (y * width + x), 3 * (y * width + x) + (channels < 3 ? 1 : 3)),
    ...(channels % 2 === 0 ? [255 - 2 * x] : []),
  ]);
  return toSharp(picture)
    .toColourspace(channels < 3 ? 'b-w' : 'srgb')
    .png()
    .toBuffer();
}

const convert = (source, flags) => make(`convert in.png ${flags} out.tif`, { 'in.png': source }, 'out.tif');
const tiffcp = (file, flags) => make(`tiffcp ${flags} in.tif out.tif`, { 'in.tif': file }, 'out.tif');
const readByImageMagick = (file) =>
  make('convert in.tif -colorspace srgb -depth 8 out.png', { 'in.tif': file }, 'out.png');

async function expectPicture(file, source, meanError = 0) {
  const result = await server.pixels(file, 'integrity=strict');
  const expected = await decode(source);
  expect(result.warnings).toEqual([]);
  expect(meanDifference(result.data, expected.data)).toBeLessThanOrEqual(meanError);
}

describe.each(Object.entries(KINDS))('%s', (_, channels) => {
  const layouts = ['-r 7', '-r 7 -p separate', '-t -w 32 -l 16', '-t -w 32 -l 16 -p separate', '-8 -B -r 9999'];

  test.for(layouts)('laid out by tiffcp %s is exact in each lossless compression', async (layout, context) => {
    needs(context, 'convert', 'tiffcp');
    const source = await sourceOf(channels);
    const plain = convert(source, '-compress none');
    for (const compression of ['none', 'lzw', 'lzw:2', 'zip:2', 'packbits'])
      await expectPicture(tiffcp(plain, `-c ${compression} ${layout}`), source);
  });

  test.for(['16', '32', ...[16, 32, 64].map((bits) => `${bits} -define quantum:format=floating-point`)])(
    'of depth %s is exact in strips, tiles and planes',
    async (depth, context) => {
      needs(context, 'convert', 'tiffcp');
      const source = await sourceOf(channels);
      for (const layout of ['-compress lzw -interlace plane', '-compress zip -define tiff:tile-geometry=32x16'])
        await expectPicture(convert(source, `-depth ${depth} ${layout}`), source);
      await expectPicture(tiffcp(convert(source, `-depth ${depth} -compress lzw`), '-c none -B'), source);
    },
  );

  test.for([2, 4])('of %i bits is what ImageMagick reads', async (depth, context) => {
    needs(context, 'convert');
    const file = convert(await sourceOf(channels), `-depth ${depth} -compress lzw`);
    await expectPicture(file, readByImageMagick(file));
  });

  test('of 12 bits is exact', async (context) => {
    needs(context, 'convert');
    const source = await sourceOf(channels);
    await expectPicture(convert(source, '-depth 12 -compress lzw'), source);
  });

  test.for(['-r 16', '-t -w 32 -l 16'])('with JPEG data, laid out by %s, is the picture', async (layout, context) => {
    needs(context, 'convert', 'tiffcp');
    const source = await sourceOf(channels);
    await expectPicture(tiffcp(convert(source, '-compress none'), `-c jpeg:r:100 ${layout}`), source, 0.5);
  });
});

test.for(['1', 'L', 'LA', 'P', 'RGB', 'RGBA'])(
  'an 800x600 TIFF of mode %s, as Pillow saves it, is exact',
  async (mode, context) => {
    needs(context, PILLOW);
    const script = `from PIL import Image
image = Image.open('in.png').convert('${mode}')
image.save('out.tif')
image.save('out.png')`;
    const files = { 'in.png': await WRITERS.png(noise(800, 600, mode.endsWith('A') ? 4 : 3)) };
    const saved = (name) => make(['/usr/bin/python3', '-c', script], files, name);
    await expectPicture(saved('out.tif'), saved('out.png'));
  },
);

test.for([
  [4, '-colorspace lab -depth 16', 0.5],
  [3, '-compress webp', 0],
  [4, '-compress webp', 0],
])('%i channels with %s are what ImageMagick reads', async ([channels, flags, meanError], context) => {
  needs(context, 'convert');
  const file = convert(await sourceOf(channels), flags);
  await expectPicture(file, readByImageMagick(file), meanError);
});

test.for([
  [3, '-colorspace ycbcr', 1],
  [4, '-define tiff:alpha=associated', 0.3],
  [3, '-define tiff:fill-order=lsb -compress lzw', 0],
])('%i channels with %s are the picture', async ([channels, flags, meanError], context) => {
  needs(context, 'convert');
  const source = await sourceOf(channels);
  await expectPicture(convert(source, flags), source, meanError);
});

test('YCbCr in separate planes is the picture', async (context) => {
  needs(context, 'convert', 'tiffcp');
  const source = await sourceOf(3);
  await expectPicture(tiffcp(convert(source, '-colorspace ycbcr -compress none'), '-p separate'), source, 1);
});

test.for([8, 16])('CMYK of %i bits has the colours that Little CMS gives, and its alpha', async (depth, context) => {
  needs(context, 'convert');
  const source = await sourceOf(4);
  const result = await server.pixels(convert(source, `-colorspace cmyk -depth ${depth}`));
  const expected = await decode(convert(source, '-alpha off -colorspace cmyk -depth 8'));
  expectNear(pixel(result, 60, 20), [...pixel(expected, 60, 20), 135], 2);
});

test.for(['g3', 'g3:2d', 'g4', 'g4 -t', 'g4 -f lsb2msb'])('a fax in %s is exact', async (flags, context) => {
  needs(context, 'convert', 'tiffcp');
  const source = await WRITERS.png(paint(301, 300, (x, y) => Array(3).fill((x * y) % 97 < 40 ? 0 : 255)));
  await expectPicture(tiffcp(convert(source, '-monochrome -depth 1 -compress none'), `-c ${flags}`), source);
});

describe('built by hand', () => {
  const page = (width, height, data, more = {}) =>
    tiffOf(
      {
        256: [width],
        257: [height],
        258: [8],
        262: [1],
        273: [8],
        279: { type: 4, count: 1, data: le32(data.length) },
        ...more,
      },
      bytes(data),
    );

  test('pixels that are not square are stretched, so that a circle is round', async () => {
    const circle = paint(204, 98, (x, y) => [Math.hypot((x - 102) / 204, (y - 49) / 98) < 0.4 ? 0 : 255]);
    const file = page(204, 98, circle.data, { 282: fractionField(204), 283: fractionField(98) });
    expect(await server.probe(file)).toMatchObject({ width: 204, height: 204 });
    const result = await server.pixels(file, 'width=100');
    expectNear(
      [
        [50, 13],
        [13, 50],
        [50, 7],
        [7, 50],
      ].map(([x, y]) => pixel(result, x, y)[0]),
      [0, 0, 255, 255],
      9,
    );
  });

  test('Lab of 8 bits with alpha has its published colours', async () => {
    // Under D50, sRGB's red is L 54, a 81, b 70, and its middle grey is L 54.
    const fields = { 258: [8, 8, 8, 8], 262: [8], 277: [4], 305: 'Adobe Photoshop', 338: [2] };
    const result = await server.pixels(page(2, 1, [138, 81, 70, 200, 137, 0, 0, 100], fields));
    expectNear(result.data, [255, 0, 0, 200, 128, 128, 128, 100], 1);
  });

  test('subsampled YCbCr shares its chroma', async () => {
    const file = page(2, 2, [76, 76, 76, 200, 85, 255], { 258: [8, 8, 8], 262: [6], 277: [3], 530: [2, 2] });
    const result = await server.pixels(file);
    expectNear(pixel(result, 0, 1), [254, 0, 0], 1);
    expectNear(pixel(result, 1, 1), [255, 124, 124], 1);
  });

  test('a bad pointer after the first directory loses only the later pages', async () => {
    const file = page(2, 1, [7, 9]);
    expect(pixel(await server.pixels(patch(file, file.length - 4, le32(99_999))), 1, 0)).toEqual([9, 9, 9]);
  });

  test.each([
    ['Zstandard', { 259: [50_000] }],
    ['old-style JPEG', { 259: [6] }],
    ['Floating-point CMYK', { 258: [32, 32, 32, 32], 262: [5], 277: [4], 339: [3] }],
    ['differ in depth', { 258: [5, 6, 5], 262: [2], 277: [3] }],
  ])('%s is unsupported in probe and transcode alike', async (name, fields) => {
    const file = page(1, 1, Buffer.alloc(16), fields);
    expect((await server.probe(file)).violations[0].code).toBe('unsupported_feature');
    expectProblem(await server.transcode(file), 422, 'unsupported_feature', new RegExp(name));
  });

  test.each([
    ['palette', { 262: [3] }],
    ['channels', { 262: [2] }],
  ])('a page that lacks its %s is damaged beyond recovery', async (name, fields) => {
    expectProblem(
      await server.transcode(page(1, 1, [0], fields), 'integrity=recover'),
      422,
      'malformed_image',
      new RegExp(name),
    );
  });

  test('a strip that does not hold its rows is damage, and never half a picture', async () => {
    expectProblem(await server.transcode(page(4, 4, [0xfd, 9], { 259: [32_773] })), 422, 'malformed_image');
  });
});
