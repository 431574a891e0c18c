import sharp from 'sharp';
import { beforeAll, describe, expect, test } from 'vitest';
import { ByteReader } from '../../dist/src/image/bytes/byte-reader.js';
import { parseGif } from '../../dist/src/image/formats/gif/parser/blocks.js';
import { shownBy, useBrowser } from '../support/browser.js';
import { decode, maxDifference, meanDifference, paint, pixel, scene, toSharp } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { until } from '../support/server.js';
import { expectProblem, useServer } from '../support/service.js';
import { make, needs, run } from '../support/tools.js';

const servers = { native: useServer({ WORKERS: 2 }), webassembly: useServer({ NATIVE_ENCODERS: false }) };
const openPage = useBrowser();
const { png } = WRITERS;
let picture, photo, veiled, veiledFile;
beforeAll(async () => {
  photo = await png((picture = await scene(320, 272)));
  veiledFile = await png(
    (veiled = paint(160, 128, (x, y) => [...pixel(picture, x, y), pixel(picture, 2 * x, 2 * y)[1]])),
  );
});

async function encode(query, file = photo, server = servers.native) {
  const response = await server.transcode(file, `format=${/^\w+/.exec(query)}&${query}`);
  expect(response.json).toBeUndefined();
  return response.body;
}
const errorOf = async (file) => meanDifference(await sharp(file).removeAlpha().raw().toBuffer(), picture.data);
const colorsOf = async (file) =>
  new Set(new Uint32Array(new Uint8Array(await sharp(file, { pages: -1 }).ensureAlpha().raw().toBuffer()).buffer)).size;

describe('JPEG XL', () => {
  const djxl = (file, flags = '') => make(`djxl in.jxl out.png${flags}`, { 'in.jxl': file }, 'out.png');

  test.for([
    ['distance=1', 'distance=25', 'effort=1', 'effort=7', 'decodingSpeed=4', 'modular=true'],
    ['gaborish=true', 'gaborish=false'],
    [
      'epf=0',
      'epf=3',
      'epf=0&jxl.distance=9',
      'epf=0&jxl.photonNoise=6400',
      'epf=0&jxl.lfFrame=true',
      'epf=0&jxl.decodingSpeed=4&jxl.effort=6',
    ],
  ])('%s and its like each give other pixels in djxl', async (settings, context) => {
    needs(context, 'djxl');
    const errors = [];
    for (const setting of settings) errors.push(await errorOf(djxl(await encode(`jxl.${setting}`))));
    expect(new Set(errors).size).toBe(settings.length);
    expect(Math.max(...errors)).toBeLessThan(12);
  });

  test('lossless is exact, in both encoders', async (context) => {
    needs(context, 'djxl');
    for (const query of ['jxl.effort=2', 'jxl.modular=true'])
      expect((await decode(djxl(await encode(`${query}&lossless=true`, veiledFile)))).data).toEqual(
        Buffer.from(veiled.data),
      );
  });

  test('each progression has its passes, and a cut file still gives a picture', async (context) => {
    needs(context, 'djxl');
    const files = [];
    for (const mode of ['single', 'quantized', 'full'])
      files.push(await encode(`jxl.progressive=${mode}&jxl.distance=1`));
    expect(
      (await Promise.all(files.map((file) => servers.native.probe(file)))).map(({ progressive }) => progressive),
    ).toEqual([false, true, true]);
    expect(new Set(files.map(({ length }) => length)).size).toBe(3);
    for (const file of files.slice(1))
      expect(
        await errorOf(djxl(file.subarray(0, Math.floor(0.6 * file.length)), ' --allow_partial_files')),
      ).toBeLessThan(8);
  });

  test('settings that cannot work together are a 400', async () => {
    expectProblem(
      await servers.native.transcode(photo, 'format=jxl&lossless=true&jxl.epf=1'),
      400,
      'invalid_option',
      /jxl.epf/,
    );
  });
});

describe('GIF and PNG', () => {
  const layoutOf = (file) => parseGif(ByteReader.of(file), () => {});
  const animationOf = async (pictures) =>
    sharp(await Promise.all(pictures.map(png)), { join: { animated: true } })
      .webp({ lossless: true })
      .toBuffer();

  test('colours, dither and the quantiser', async () => {
    expect(await colorsOf(await encode('gif.colors=16'))).toBeLessThanOrEqual(16);
    expect((await encode('gif.dither=0&gif.colors=16')).length).toBeLessThan(
      0.9 * (await encode('gif.colors=16')).length,
    );
    expect(await errorOf(await encode('gif.quantizer=best&gif.dither=0'))).toBeLessThan(
      await errorOf(await encode('gif.quantizer=fast&gif.dither=0')),
    );
  });

  test('a shared palette serves every frame, and loop sets the plays', async () => {
    const frames = [0, 1, 2].map((channel) => paint(64, 64, (x, y) => [0, 0, 0].with(channel, 2 * (x + y))));
    const file = await animationOf(frames);
    const shared = await encode('gif.palette=shared&gif.loop=3', file);
    const own = await encode('gif.palette=frame', file);
    expect([shared, own].map((gif) => layoutOf(gif).images.some(({ localPalette }) => localPalette))).toEqual([
      false,
      true,
    ]);
    expect((await sharp(shared).metadata()).loop).toBe(3);
    expect((await colorsOf(shared)) <= 256).toBe(true);
    expect(
      meanDifference(
        await sharp(shared, { pages: -1 }).removeAlpha().raw().toBuffer(),
        Buffer.concat(frames.map(({ data }) => data)),
      ),
    ).toBeLessThan(2);
  });

  test('unchanged pixels are not stored again', async () => {
    const frames = [0, 1, 2, 3].map((step) =>
      paint(320, 272, (x, y) => (x >> 3 === step && y < 8 ? [255, 0, 0] : pixel(picture, x, y))),
    );
    const [first, ...later] = layoutOf(await encode('gif.dither=1', await animationOf(frames))).images;
    for (const { data } of later) expect(data.length).toBeLessThan(first.data.length / 20);
  });

  test('PNG effort and palette', async () => {
    const quick = await encode('png.effort=0');
    const hard = await encode('png.effort=9');
    const indexed = await encode('png.palette=true', veiledFile);
    expect(await errorOf(quick)).toBe(0);
    expect(await errorOf(hard)).toBe(0);
    expect(hard.length < 0.8 * quick.length).toBe(true);
    expect(await sharp(indexed).metadata()).toMatchObject({ isPalette: true, hasAlpha: true });
    expect(meanDifference((await decode(indexed)).data, veiled.data)).toBeLessThan(8);
  });
});

describe.each(['native', 'webassembly'])('WebP and AVIF, %s', (kind) => {
  const made = (query, file) => encode(query, file, servers[kind]);
  const alphaError = async (file) =>
    meanDifference(
      await sharp(file).extractChannel(3).raw().toBuffer(),
      await toSharp(veiled).extractChannel(3).raw().toBuffer(),
    );

  test.each(['webp', 'avif'])('%s effort, lossless and alpha quality', async (format) => {
    expect(await made(`${format}.effort=0`, veiledFile)).not.toEqual(await made(`${format}.effort=3`, veiledFile));
    expect(await errorOf(await made(`${format}.effort=0&lossless=true`))).toBe(0);
    expect(await alphaError(await made(`${format}.alphaQuality=10`, veiledFile))).toBeGreaterThan(
      1 + (await alphaError(await made(`${format}.alphaQuality=100`, veiledFile))),
    );
  });

  test('subsampling and depth', async (context) => {
    const lines = paint(64, 64, (x, y) => ((x + 2 * y) % 7 < 2 ? [255, 0, 0] : [0, 0, 255]));
    const [fast, exact] = await Promise.all(
      ['fast', 'sharp'].map(async (mode) => decode(await made(`webp.subsampling=${mode}`, await png(lines)))),
    );
    expect(meanDifference(fast.data, exact.data)).toBeGreaterThan(2);
    needs(context, 'avifdec');
    for (const [query, pattern] of [
      ['subsampling=444', /YUV444/],
      ['subsampling=420&quality=95', /YUV420/],
      ['depth=10', /Bit Depth +: 10/],
      ['depth=12', /Bit Depth +: 12/],
    ]) {
      expect(
        run('avifdec --info in.avif', { 'in.avif': await made(`avif.${query}`, veiledFile) }).stdout.toString(),
      ).toMatch(pattern);
    }
  });
});

describe('AVIF tiles', () => {
  test.for([
    [320, 272, 3],
    [301, 203, 3],
    [200, 130, 4],
  ])('a %ix%i grid has no seams in avifdec or Chromium', async ([width, height, channels], context) => {
    needs(context, 'avifdec');
    const ramp = paint(width, height, (x, y) =>
      [40 + x / 2, 200 - y / 2, 60 + (x + y) / 4, 255 - x / 4].slice(0, channels),
    );
    const file = await encode('avif.tiles=3x2', await png(ramp));
    expect(file.includes('grid')).toBe(true);
    const expected = await toSharp(ramp).ensureAlpha().raw().toBuffer();
    expect(
      maxDifference(
        await sharp(make('avifdec in.avif out.png', { 'in.avif': file }, 'out.png'))
          .ensureAlpha()
          .raw()
          .toBuffer(),
        expected,
      ),
    ).toBeLessThan(8);
    // On a canvas, Chromium stretches the alpha of every encoder's AVIF, so only colour is compared.
    const colorOf = (data) => data.filter((_, at) => at % 4 < 3);
    expect(maxDifference(colorOf((await shownBy(await openPage(context), file)).data), colorOf(expected))).toBeLessThan(
      8,
    );
  });

  test('an idle worker helps to encode and to decode a grid, and the result is that of one worker', async () => {
    const { native, webassembly } = servers;
    const encoded = await native.transcode(photo, 'format=avif&avif.tiles=4x4');
    await until(async () => (await native.metric('memory_reserved_bytes')) === 0);
    const helped = await native.transcode(encoded.body, 'format=qoi&crop=70,9,200,250');
    const alone = await webassembly.transcode(encoded.body, 'format=qoi&crop=70,9,200,250');
    expect((await native.logOf(encoded)).partners).toBe(1);
    expect((await native.logOf(helped)).partners).toBe(1);
    expect((await webassembly.logOf(alone)).partners).toBeUndefined();
    expect(helped.body.equals(alone.body)).toBe(true);
    const busy = await Promise.all([1, 2, 3, 4].map(() => native.transcode(photo, 'format=avif&avif.tiles=4x4')));
    expect(busy.map(({ body }) => body.equals(encoded.body))).toEqual([true, true, true, true]);
    expect((await Promise.all(busy.map(native.logOf))).filter(({ partners }) => !partners).length).toBeGreaterThan(1);
  });

  test('a helper can serve the grids of a picture and of its alpha at once', async () => {
    const { native, webassembly } = servers;
    const file = await encode('avif.tiles=4x4', veiledFile);
    await until(async () => (await native.metric('memory_reserved_bytes')) === 0);
    const helped = await native.transcode(file, 'format=qoi');
    expect(helped.status).toBe(200);
    expect((await native.logOf(helped)).partners).toBe(1);
    expect(helped.body.equals((await webassembly.transcode(file, 'format=qoi')).body)).toBe(true);
  });

  test('a grid becomes a grid, with the helper decoding and encoding by turns', async () => {
    const { native } = servers;
    const file = await encode('avif.tiles=4x4');
    const pixels = (await native.transcode(file, 'format=qoi')).body;
    await until(async () => (await native.metric('memory_reserved_bytes')) === 0);
    expect((await encode('avif.tiles=3x3', file)).equals(await encode('avif.tiles=3x3', pixels))).toBe(true);
  });

  test('a damaged tile is the same error with a helper as without', async () => {
    const file = await encode('avif.tiles=4x4');
    file.fill(0xff, file.length - 60, file.length - 20);
    const [helped, alone] = await Promise.all(
      Object.values(servers).map((server) => server.transcode(file, 'format=qoi')),
    );
    expect(helped.status).toEqual(alone.status);
    expect(helped.json?.code).toEqual(alone.json?.code);
  });
});
