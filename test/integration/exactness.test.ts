// Every decoder, sample by sample against its format's own tool, on files of low quality with hard edges of colour.
// A mean would hide blocks, seams and jagged chroma, so the bound is on the largest difference.
import { beforeAll, describe, expect, test } from 'vitest';
import { be16, box, gridItems, heif } from '../support/build.js';
import { heifItemOf, hevcItemsOf, itemOfUnits, streamOf, x265Units } from '../support/hevc/planes.js';
import {
  BLUE,
  decode,
  GREEN,
  maxDifference,
  meanDifference,
  paint,
  pixel,
  RED,
  scene,
  toSharp,
} from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { useServer } from '../support/service.js';
import { CORPUS, corpusFile, make, needs } from '../support/tools.js';

const server = useServer();
let card;

async function testCard(width, height) {
  const photo = await scene(width, height);
  const isMarked = (x, y) => (x + 2 * y) % 47 < 9 || (x % 61 < 3 && y > 40);
  return paint(width, height, (x, y) => (isMarked(x, y) ? [RED, GREEN, BLUE][(x >> 5) % 3] : pixel(photo, x, y)));
}

beforeAll(async () => {
  const picture = await testCard(203, 141);
  const ppm = Buffer.concat([Buffer.from('P6 203 141 255\n'), picture.data]);
  card = { 'in.png': await WRITERS.png(picture), 'in.ppm': ppm };
});

const argumentsOf = (command) => command.split(' ');
const outputOf = (command) =>
  argumentsOf(command)
    .find((word) => /(^|:)out\./.test(word))
    .replace(/.*:/, '');

async function asRgb(name, file) {
  const png = name.endsWith('.ppm') ? make('convert in.ppm PNG24:out.png', { 'in.ppm': file }, 'out.png') : file;
  return toSharp(await decode(png, { ignoreIcc: true }))
    .removeAlpha()
    .toColourspace('srgb')
    .raw()
    .toBuffer();
}

async function differenceFrom(read, file) {
  const input = argumentsOf(read).find((word) => word.startsWith('in.'));
  const expected = await asRgb(outputOf(read), make(read, { [input]: file }, outputOf(read)));
  const actual = await asRgb('', (await server.transcode(file, 'format=png')).body);
  expect(actual.length).toBe(expected.length);
  return maxDifference(actual, expected);
}

const DJPEG = 'djpeg -dct float -outfile out.ppm in.jpg';
const DWEBP = 'dwebp in.webp -o out.png';
// At 8 bits avifdec converts with libyuv, whose coefficients are approximate.
const AVIFDEC = 'avifdec -d 16 -u bilinear in.avif out.png';
const DJXL = 'djxl in.jxl out.png';
const TIFF = 'tiff2rgba -c none in.tif out.tif';

/** Each group has the largest difference that is allowed, its reason, and the commands that write and read a file. */
// prettier-ignore
const GROUPS = [
  [0, 'nothing is computed with loss', [
    ['convert in.png -strip -colors 7 -interlace PNG PNG8:out.png', 'convert in.png PNG24:out.png'],
    ['convert in.png -depth 4 -colorspace gray out.png', 'convert in.png PNG24:out.png'],
    ['convert in.png -colors 9 -interlace GIF out.gif', 'ffmpeg -i in.gif out.png'],
    ['convert in.png -colors 9 -compress RLE BMP3:out.bmp', 'convert in.bmp PNG24:out.png'],
    ['convert in.png -colors 9 -type palette -depth 8 -compress lzw out.tif', 'convert in.tif PNG24:out.png'],
    ['convert in.png -monochrome -compress group4 out.tif', TIFF],
    ['qoiconv in.png out.qoi', 'qoiconv in.qoi out.png'],
    ['cwebp -near_lossless 0 in.png -o out.webp', DWEBP],
  ]],
  [0, 'libwebp decodes on both sides, with its loop filter and smooth chroma', [
    ['cwebp -q 0 in.png -o out.webp', DWEBP],
    ['cwebp -q 10 -f 100 -nostrong in.png -o out.webp', DWEBP],
  ]],
  [3, 'the DCT and the enlarging of chroma each round by one level, and blue takes 1.8 times that of Cb', [
    ['cjpeg -quality 5 -baseline -outfile out.jpg in.ppm', DJPEG],
    ['cjpeg -quality 10 -sample 2x1 -progressive -outfile out.jpg in.ppm', DJPEG],
    ['cjpeg -quality 10 -sample 1x1 -outfile out.jpg in.ppm', DJPEG],
    ['cjpeg -quality 10 -arithmetic -outfile out.jpg in.ppm', DJPEG],
    ['convert in.png -colorspace ycbcr -compress jpeg -quality 10 out.tif', TIFF],
  ]],
  [2, 'the planes are exact; we round enlarged chroma to 8 bits, and blue takes twice that error', [
    ['avifenc -s 9 --min 55 --max 60 -y 420 in.png out.avif', AVIFDEC],
    ['avifenc -s 9 --min 55 --max 60 -y 420 -r limited --cicp 1/13/1 in.png out.avif', AVIFDEC],
    ['avifenc -s 9 --min 55 --max 60 -y 422 in.png out.avif', AVIFDEC],
  ]],
  [1, 'the planes are exact, and only the result is rounded', [
    ['avifenc -s 9 --min 55 --max 60 -y 444 in.png out.avif', AVIFDEC],
    ['avifenc -s 9 --min 55 --max 60 -y 444 --cicp 1/13/8 in.png out.avif', AVIFDEC],
    ['avifenc -s 9 --min 55 --max 60 -y 444 --cicp 1/13/12 in.png out.avif', AVIFDEC],
    ['avifenc -s 9 --min 55 --max 60 -y 420 -d 10 in.png out.avif', AVIFDEC],
    ['avifenc -s 9 --min 55 --max 60 -y 400 -r limited in.png out.avif', AVIFDEC],
  ]],
  [1, 'libjxl computes in floats, and its versions round them differently', [
    ['cjxl -d 15 in.png out.jxl', DJXL],
    ['cjxl -d 8 -m 1 in.png out.jxl', DJXL],
  ]],
];

describe.each(GROUPS)('within %i, since %s', (tolerance, _, cases) => {
  test.for(cases)('%s', async ([write, read], context) => {
    needs(context, 'convert', argumentsOf(write)[0], argumentsOf(read)[0]);
    expect(await differenceFrom(read, make(write, card, outputOf(write)))).toBeLessThanOrEqual(tolerance);
  });
});

// heif-convert repeats chroma samples, so FFmpeg is asked, through zimg. `hevc.test.ts` has the planes themselves.
describe('HEIC is within 2 of FFmpeg, for the same reason as AVIF', () => {
  const toRgb = (matrix, range) => `zscale=f=bilinear:cin=center:min=${matrix}:rin=${range}:dither=none,format=gbrp`;
  const nclx = (matrix, range) => box('colr', 'nclx', be16(1, 13, matrix), [range === 'full' ? 0x80 : 0]);

  async function differenceFromFfmpeg(file, stream, filters) {
    const expected = make(`ffmpeg -f hevc -i in -vf ${filters} -frames:v 1 out.png`, { in: stream }, 'out.png');
    return maxDifference((await server.pixels(file)).data, (await decode(expected, { ignoreIcc: true })).data);
  }

  test.for([
    ['yuv420p', 6, '170m', 'full'],
    ['yuv420p', 1, '709', 'limited'],
    ['yuv422p10le', 9, '2020_ncl', 'limited'],
    ['yuv444p', 6, '170m', 'full'],
  ])('in %s with matrix %i', async ([format, matrix, name, range], context) => {
    needs(context, 'ffmpeg');
    const units = x265Units(await WRITERS.png(await testCard(202, 140)), format, 'qp=45');
    const item = heifItemOf(units);
    const file = heif([{ ...item, properties: [...item.properties, nclx(matrix, range)] }]);
    expect(await differenceFromFfmpeg(file, streamOf([itemOfUnits(units)]), toRgb(name, range))).toBeLessThanOrEqual(2);
  });

  test('across the seams of a grid', async (context) => {
    needs(context, 'ffmpeg');
    const whole = toSharp(await testCard(192, 128));
    const tiles = [];
    for (let index = 0; index < 6; index++) {
      const tile = whole
        .clone()
        .extract({ left: 64 * (index % 3), top: 64 * Math.floor(index / 3), width: 64, height: 64 });
      tiles.push(x265Units(await tile.png().toBuffer(), 'yuv420p', 'qp=40'));
    }
    const file = heif(gridItems(tiles.map(heifItemOf), 3, 192, 128, [nclx(6, 'full')]));
    const filters = `tile=3x2,${toRgb('170m', 'full')}`;
    expect(await differenceFromFfmpeg(file, streamOf(tiles.map(itemOfUnits)), filters)).toBeLessThanOrEqual(2);
  });

  test('in the reported file of low quality', async (context) => {
    needs(context, 'ffmpeg', CORPUS);
    const file = corpusFile('reported/low-quality.heic');
    expect(await differenceFromFfmpeg(file, streamOf(hevcItemsOf(file)), toRgb('170m', 'full'))).toBeLessThanOrEqual(2);
  });
});

test.for([8, 10])('resizing the planes of a %i-bit grid gives what resizing its RGB does', async (depth, context) => {
  needs(context, 'avifenc');
  const files = { 'in.png': await WRITERS.png(await scene(384, 256)) };
  const file = make(`avifenc -s 9 -y 420 -d ${depth} --grid 3x2 in.png out.avif`, files, 'out.avif');
  const rgb = (await server.transcode(file, 'format=png')).body;
  for (const query of ['width=150', 'crop=101,51,200,150&width=77', 'width=20', 'crop=129,1,131,200']) {
    const actual = await server.pixels(file, query);
    const expected = await server.pixels(rgb, query);
    expect(meanDifference(actual.data, expected.data), query).toBeLessThan(1);
  }
});
