// Our JPEG and PNG decoders, against libjpeg-turbo, libpng and zlib.
import { constants, deflateSync } from 'node:zlib';
import sharp from 'sharp';
import { beforeAll, describe, expect, test } from 'vitest';
import { chunk, png } from '../support/build.js';
import {
  decode,
  maxDifference,
  meanDifference,
  noise,
  paint,
  scene,
  seededRandom,
  toSharp,
} from '../support/pictures.js';
import { expectProblem, useServer, withServer } from '../support/service.js';
import { make, needs, run } from '../support/tools.js';

const server = useServer();
const ppm = ({ width, height, data }) => Buffer.concat([Buffer.from(`P6 ${width} ${height} 255\n`), data]);
const cjpeg = (picture, flags) =>
  make(`cjpeg ${flags} -outfile out.jpg in.ppm`, { 'in.ppm': ppm(picture), scans: '0;1;2;' }, 'out.jpg');
const ours = async (file, query) => (await server.pixels(file, `png.effort=0&${query ?? ''}`)).data;
let picture;
beforeAll(async () => (picture = await scene(403, 301)));

describe('JPEG', () => {
  const LAYOUTS = [
    '-sample 1x1',
    '-sample 2x2',
    '-sample 2x1',
    '-sample 1x2',
    '-progressive',
    '-progressive -sample 1x1 -restart 3B',
    '-restart 1',
    '-scans scans',
    '-grayscale',
    '-grayscale -sample 2x2 -progressive',
    '-quality 100',
    '-quality 3',
  ];

  test.for(LAYOUTS)('%s agrees with libjpeg-turbo within rounding, whole and cropped', async (flags, context) => {
    needs(context, 'cjpeg');
    for (const source of [picture, await scene(17, 9), paint(1, 1, () => [9, 99, 199])]) {
      const file = cjpeg(source, flags);
      const actual = await ours(file);
      const expected = (await decode(file)).data;
      expect(maxDifference(actual, expected) <= 4).toBe(true);
      expect(meanDifference(actual, expected) < 0.4).toBe(true);
    }
    const file = cjpeg(picture, flags);
    const expected = await sharp(file).extract({ left: 37, top: 107, width: 200, height: 99 }).raw().toBuffer();
    expect(meanDifference(await ours(file, 'crop=37,107,200,99'), expected)).toBeLessThan(0.5);
  });

  test.for([...LAYOUTS.slice(0, 9), '-sample 4x1', '-sample 2x2,2x1,1x2'])(
    '%s shrinks like a full decode and Lanczos, at every reduction',
    async (flags, context) => {
      needs(context, 'cjpeg');
      const file = cjpeg(picture, flags);
      for (const [width, height] of [
        [300, 224],
        [160, 120],
        [75, 56],
        [30, 22],
        [3, 2],
        [200, 40],
      ]) {
        const expected = await toSharp(await decode(file))
          .resize(width, height, { fit: 'fill' })
          .raw()
          .toBuffer();
        expect(
          meanDifference(await ours(file, `width=${width}&height=${height}&fit=fill`), expected),
          `${width}`,
        ).toBeLessThan(width > 3 ? 1.3 : 4);
      }
    },
  );

  test.for(['', '-optimize'])(
    'blocks that run to their last coefficient are walked past whole %s',
    async (flag, context) => {
      needs(context, 'cjpeg', 'jpegtran');
      // The same coefficients in progressive scans, which another kernel reads.
      for (const quality of [60, 90, 100]) {
        const file = cjpeg(noise(160, 120), `-quality ${quality} ${flag}`.trim());
        const twin = make('jpegtran -progressive -outfile out in', { in: file }, 'out');
        for (const width of [12, 30, 60])
          expect(await ours(file, `width=${width}`)).toEqual(await ours(twin, `width=${width}`));
      }
    },
  );

  test.each(['rotate=0', 'rotate=90', 'rotate=180&jpeg.subsampling=422', 'rotate=270&flop=true&jpeg.subsampling=440'])(
    'planes handed to the encoder land where RGB would: %s',
    async (query) => {
      const bars = paint(205, 155, (x, y) => [128 + 90 * Math.sin(x / 7), 128, 128 + 90 * Math.sin(y / 7)]);
      const file = await toSharp(bars).jpeg({ quality: 98, chromaSubsampling: '4:4:4' }).toBuffer();
      const options = `format=jpeg&jpeg.effort=0&quality=98&${query}&crop=0,0,202,150&width=${query.match(/90|270/) ? 75 : 101}`;
      const [direct, throughRgb] = await Promise.all(
        [file, await sharp(file).png().toBuffer()].map(async (input) =>
          decode((await server.transcode(input, options)).body),
        ),
      );
      expect(meanDifference(direct.data, throughRgb.data)).toBeLessThan(1.5);
    },
  );

  test('damaged files that libjpeg-turbo reads in silence give its pixels, or a typed refusal', async (context) => {
    needs(context, 'cjpeg', 'djpeg');
    const random = seededRandom(7);
    let compared = 0;
    for (const flags of ['-sample 2x2', '-progressive', '-restart 1']) {
      const clean = cjpeg(await scene(48, 40), flags);
      for (let round = 0; round < 60; round++) {
        const file = Buffer.from(clean);
        file[Math.floor(160 + random() * (file.length - 162))] ^= 1 << (8 * random());
        const theirs = run('djpeg in.jpg', { 'in.jpg': file });
        const response = await server.transcode(file, 'format=png&png.effort=0');
        expect([200, 422]).toContain(response.status);
        if (theirs.status !== 0 || response.status !== 200 || response.headers['x-image-width'] !== '48') continue;
        const { data } = await decode(response.body);
        expect(meanDifference(data, theirs.stdout.subarray(-data.length)), `${flags} ${round}`).toBeLessThan(1);
        compared++;
      }
    }
    expect(compared).toBeGreaterThan(20);
  });

  test('100 megapixels become a thumbnail in under 64 MiB beyond the file', async () => {
    const file = await toSharp(picture)
      .resize(11_548, 8661, { fit: 'fill', kernel: 'nearest' })
      .jpeg({ optimiseCoding: false })
      .toBuffer();
    await withServer({}, async (fresh) => {
      const response = await fresh.transcode(file, 'width=512');
      expect(response.status).toBe(200);
      expect((await fresh.logOf(response)).peakMemoryBytes - file.length < 2 ** 26).toBe(true);
    });
  });
});

test('a file that is left to libvips is estimated with it', async (context) => {
  needs(context, 'cjpeg');
  const estimateOf = async (file) => (await server.probe(file, 'format=qoi')).estimate.memoryBytes;
  for (const [common, rare] of [
    [cjpeg(picture, '-sample 1x1'), cjpeg(picture, '-arithmetic')],
    [cjpeg(picture, '-sample 1x1'), cjpeg(picture, '-rgb')],
  ])
    expect((await estimateOf(rare)) - (await estimateOf(common))).toBeGreaterThan(2 ** 25);
});

describe('PNG', () => {
  function pngOf(width, height, channels, stream, pieceBytes = 8192) {
    const pieces = Array.from({ length: Math.ceil(stream.length / pieceBytes) }, (_, index) =>
      chunk('IDAT', stream.subarray(index * pieceBytes, (index + 1) * pieceBytes)),
    );
    return png({ width, height, type: [0, 4, 2, 6][channels - 1] }, Buffer.concat(pieces));
  }

  /** Any bytes are valid filtered rows. These have runs and near and far repeats, and some values are rare. */
  function rowsOf(width, height, channels, seed) {
    const random = seededRandom(seed);
    const rows = Buffer.alloc(height * (1 + width * channels));
    for (let at = 0; at < rows.length;) {
      const distance = Math.ceil(random() ** 6 * Math.min(at, 32_000));
      if (random() < 0.8 || distance === 0) rows[at++] = -Math.log(random()) * 9;
      else
        for (const end = at + 300 * random() ** 5 + 3; at < end && at < rows.length; at++)
          rows[at] = rows[at - distance];
    }
    for (let y = 0; y < height; y++) rows[y * (1 + width * channels)] = Math.min(4, 8 * random());
    return rows;
  }

  const DEFLATERS = {
    stored: { level: 0 },
    fixed: { strategy: constants.Z_FIXED },
    literals: { strategy: constants.Z_HUFFMAN_ONLY },
    runs: { strategy: constants.Z_RLE },
    'small blocks': { level: 9, memLevel: 1 },
    usual: {},
  };

  test.each(Object.entries(DEFLATERS))('every filter and pixel size, deflated as %s', async (_, options) => {
    for (const [width, height, channels, pieceBytes] of [
      [1, 9, 1, 1],
      [2, 8, 2, 3],
      [3, 7, 3],
      [5, 30, 4],
      [700, 301, 1, 1000],
      [30_001, 6, 4],
      [500, 400, 3, 1e6],
    ]) {
      const file = pngOf(
        width,
        height,
        channels,
        deflateSync(rowsOf(width, height, channels, width), options),
        pieceBytes,
      );
      expect(Buffer.compare(await ours(file), (await decode(file)).data), `${width}`).toBe(0);
    }
  });

  test('a wrong Adler sum, filter or code is damage; surplus data is never inflated', async () => {
    const rows = rowsOf(40, 30, 3, 1);
    const stream = deflateSync(rows);
    for (const damaged of [
      Buffer.concat([stream.subarray(0, -1), Buffer.from([stream.at(-1) ^ 1])]),
      deflateSync(Buffer.from(rows).fill(5, 0, 1)),
      Buffer.from(stream).fill(0xff, 2, 9),
      stream.subarray(0, 200),
      deflateSync(rows.subarray(1)),
    ]) {
      expectProblem(await server.transcode(pngOf(40, 30, 3, damaged)), 422, 'malformed_image');
    }
    const padded = await server.pixels(pngOf(40, 30, 3, deflateSync(Buffer.concat([rows, Buffer.alloc(5e7)]))));
    expect(padded.data).toEqual(await ours(pngOf(40, 30, 3, stream)));
    expect(padded.warnings).toEqual(['bytes_skipped']);
  });

  test('the integer resizer matches the formula', async () => {
    const source = noise(61, 1);
    const lanczos = (x) =>
      x === 0
        ? 1
        : Math.abs(x) < 3
          ? (3 * Math.sin(Math.PI * x) * Math.sin((Math.PI * x) / 3)) / (Math.PI * x) ** 2
          : 0;
    const expected = paint(
      23,
      1,
      (x) => {
        const weights = Array.from({ length: 61 }, (_, from) => lanczos(((from + 0.5) * 23) / 61 - x - 0.5));
        return [0, 1, 2].map(
          (c) =>
            weights.reduce((sum, weight, from) => sum + weight * source.data[3 * from + c], 0) /
            weights.reduce((a, b) => a + b),
        );
      },
      Uint8ClampedArray,
    );
    expect(
      maxDifference(await ours(await toSharp(source).png().toBuffer(), 'width=23'), expected.data),
    ).toBeLessThanOrEqual(1);
  });
});
