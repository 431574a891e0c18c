import { describe, expect, test } from 'vitest';
import { be16, be32, box, bytes, codedItem, findBox, fullBox, gridItems, heif, ispe, patch } from '../support/build.js';
import {
  BLUE,
  decode,
  GREEN,
  meanDifference,
  paint,
  pixel,
  quadrants,
  RED,
  scene,
  YELLOW,
} from '../support/pictures.js';
import { WRITER_TOOLS, WRITERS } from '../support/samples.js';
import { expectNear, expectProblem, useServer, withServer } from '../support/service.js';
import { CORPUS, corpusFile, make, needs } from '../support/tools.js';

const server = useServer();
const auxC = (urn) => fullBox('auxC', 0, urn, [0]);
const having = (item, ...properties) => ({ ...item, properties: [...item.properties, ...properties] });
const clap = (width, height, right, down) => box('clap', be32(width, 1, height, 1, right, 1, down, 1));

describe.each(['avif', 'heic'])('%s', (format) => {
  const coded = async (context, picture) => {
    needs(context, ...(WRITER_TOOLS[format] ?? []));
    return codedItem(await WRITERS[format](picture), picture.width, picture.height);
  };
  const plain = (context, color) =>
    coded(
      context,
      paint(64, 64, () => color),
    );
  const corners = ({ width, height, ...picture }) =>
    [
      [3, 3],
      [width - 4, 3],
      [3, height - 4],
    ].flatMap(([x, y]) => pixel({ width, ...picture }, x, y));

  test.for([false, true])('a grid of 300 tiles, cut at its edges, with mdat first: %s', async (dataFirst, context) => {
    const colors = [RED, GREEN, BLUE];
    const kinds = await Promise.all(colors.map((color) => plain(context, color)));
    const file = heif(
      gridItems(
        Array.from({ length: 300 }, (_, i) => kinds[i % 3]),
        20,
        1270,
        950,
      ),
      { dataFirst },
    );
    expect(await server.probe(file)).toMatchObject({
      format,
      width: 1270,
      height: 950,
      codec: { tiles: { columns: 20, rows: 15 } },
    });
    const result = await server.pixels(file);
    for (const i of [0, 1, 20, 41, 299])
      expectNear(pixel(result, 64 * (i % 20) + 9, 64 * Math.floor(i / 20) + 9), colors[i % 3], 6);
    expectNear(pixel(await server.pixels(file, 'crop=70,130,20,20'), 9, 9), colors[41 % 3], 6);
  });

  test.for([
    ['irot', [box('irot', [1])], [96, 128], [GREEN, YELLOW, RED]],
    ['imir top to bottom', [box('imir', [0])], [128, 96], [BLUE, YELLOW, RED]],
    ['irot then imir', [box('irot', [3]), box('imir', [1])], [96, 128], [RED, BLUE, GREEN]],
    ['clap then irot', [clap(40, 60, 40, 0), box('irot', [1])], [60, 40], [GREEN, YELLOW, GREEN]],
    ['irot then clap', [box('irot', [1]), clap(60, 40, 0, 40)], [60, 40], [RED, BLUE, RED]],
  ])('%s', async ([, properties, size, colors], context) => {
    const file = heif([having(await coded(context, quadrants(128, 96)), ...properties)]);
    const result = await server.pixels(file);
    expect([result.width, result.height]).toEqual(size);
    expectNear(corners(result), colors.flat(), 10);
    expect((await server.probe(file)).codec).toMatchObject({ codedWidth: 128, codedHeight: 96 });
  });

  test('alpha is used; depth, gain-map and tone-map items are not', async (context) => {
    const [color, half, dark] = await Promise.all(
      [RED, [128, 128, 128], [9, 9, 9]].map((value) => plain(context, value)),
    );
    const auxiliary = (item, urn) => ({ ...having(item, auxC(urn)), refs: { auxl: [1] } });
    const file = heif([
      color,
      auxiliary(dark, 'urn:mpeg:hevc:2015:auxid:2'),
      auxiliary(dark, 'urn:com:apple:photo:2020:aux:hdrgainmap'),
      auxiliary(half, 'urn:mpeg:mpegB:cicp:systems:auxiliary:alpha'),
      { type: 'tmap', data: bytes([0]), refs: { dimg: [1, 3] } },
    ]);
    expect(await server.probe(file)).toMatchObject({
      hasAlpha: true,
      gainMap: true,
      codec: { auxiliary: ['depth', 'gain-map', 'alpha'] },
    });
    expectNear(pixel(await server.pixels(file), 9, 9), [...RED, 128], 6);
  });

  test('an overlay puts its layers on its fill colour', async (context) => {
    const data = bytes([0, 0], be16(0, 0, 0xffff, 0xffff, 100, 80, -10, -10, 40, 30));
    const result = await server.pixels(
      heif([
        { type: 'iovl', data, properties: [ispe(100, 80)], refs: { dimg: [2, 3] } },
        await plain(context, RED),
        await plain(context, GREEN),
      ]),
    );
    expectNear(
      [
        [5, 5],
        [50, 40],
        [90, 5],
      ].flatMap(([x, y]) => pixel(result, x, y)),
      [...RED, ...GREEN, 0, 0, 255],
      6,
    );
  });

  test.for(['mif1', 'miaf'])('the major brand %s does not hide the codec', async (brand, context) => {
    expect((await server.probe(heif([await plain(context, RED)], { brands: [brand] }))).format).toBe(format);
  });

  test('a container that claims less than its stream codes is refused before decoding', async (context) => {
    const small = await plain(context, RED);
    const large = await coded(context, quadrants(512, 512));
    const config = small.properties[0];
    const lies = [{ ...large, properties: [large.properties[0], ispe(64, 64)] }];
    // An honest configuration box, with the larger header in the data.
    if (format === 'avif') lies.push({ ...large, properties: [config, ispe(64, 64)] });
    else {
      const at = large.properties[0].indexOf(Buffer.from([0x42, 0x01]));
      const sps = large.properties[0].subarray(at, at + large.properties[0].readUInt16BE(at - 2));
      lies.push({ ...small, data: bytes(be32(sps.length), sps, small.data) });
    }
    for (const lie of lies) {
      const response = await server.transcode(heif([lie]));
      expectProblem(response, 422, 'malformed_image', /claims 64x64 but its stream codes 512x512/);
      expect(await server.logOf(response)).not.toHaveProperty('peakMemoryBytes');
    }
  });
});

test.for([
  ['libx265', 'msf1', 'heic'],
  ['libaom-av1', 'avis', 'avif'],
])('a %s sequence with no still gives its first frame', async ([encoder, brand, format], context) => {
  needs(context, 'ffmpeg');
  const video = make(
    `ffmpeg -f lavfi -i testsrc=s=128x96:r=5:d=1 -c:v ${encoder} -pix_fmt yuv420p out.mp4`,
    {},
    'out.mp4',
  );
  const file = patch(video, 8, brand);
  const result = await server.pixels(file);
  expect(await server.probe(file)).toMatchObject({ format, frames: 1, codec: { sequenceFrames: 5 } });
  expect(result.warnings).toEqual(['first_frame_only']);
  // FFmpeg's usual scaler repeats chroma samples.
  const command = 'ffmpeg -i in -frames:v 1 -vf zscale=f=bilinear:cin=center:min=170m:rin=limited,format=gbrp out.png';
  const expected = await decode(make(command, { in: video }, 'out.png'));
  expect(meanDifference(result.data, expected.data)).toBeLessThan(0.5);
});

test('H.264 is described, and its decoding refused', async (context) => {
  needs(context, 'ffmpeg');
  const video = make(
    'ffmpeg -i in.png -c:v libx264 -pix_fmt yuv420p out.mp4',
    { 'in.png': await WRITERS.png(await scene(100, 60)) },
    'out.mp4',
  );
  const file = heif(
    [{ type: 'avc1', data: findBox(video, 'mdat').subarray(8), properties: [findBox(video, 'avcC'), ispe(100, 60)] }],
    { brands: ['avci', 'mif1'] },
  );
  expect(await server.probe(file)).toMatchObject({
    format: 'heic',
    width: 100,
    accepted: false,
    codec: { name: 'h264', profile: 'High', codedWidth: 112, codedHeight: 64 },
  });
  expectProblem(await server.transcode(file), 422, 'unsupported_feature', /H\.264/);
});

test('200 megapixels become a thumbnail in a fraction of the default job memory', async (context) => {
  needs(context, CORPUS);
  const response = await server.transcode(corpusFile('heic/devices/200MP.heic'), 'width=300');
  expect(response.headers['x-image-height']).toBe('400');
  expect((await server.logOf(response)).peakMemoryBytes).toBeLessThan(2 ** 28);
});

describe('range and matrix', () => {
  const ramp = (channels) => paint(64, 64, (x, y) => [4 * x, 4 * y, 255 - 2 * x - 2 * y, 4 * x + 3].slice(0, channels));
  const avifOf = async (flags, picture) =>
    make(
      `avifenc -s 10 --min 0 --max 0 ${flags} in.png out.avif`,
      { 'in.png': await WRITERS.png(picture) },
      'out.avif',
    );
  const cases = ['full', 'limited'].flatMap((range) =>
    [8, 10, 12].flatMap((depth) =>
      [
        ['400', 6],
        ['444', 0],
        ['444', 1],
        ['444', 6],
        ['444', 9],
      ].map(([chroma, matrix]) => `-r ${range} -d ${depth} -y ${chroma} --cicp 1/13/${matrix}`),
    ),
  );

  test.for(cases)('an AVIF with alpha of %s is what avifdec gives', async (flags, context) => {
    needs(context, 'avifenc', 'avifdec');
    const file = await avifOf(flags, ramp(4));
    // At 8 bits avifdec converts with libyuv, whose coefficients are approximate.
    const expected = await decode(make('avifdec -d 16 in.avif out.png', { 'in.avif': file }, 'out.png'), {
      ignoreIcc: true,
    });
    expect(meanDifference((await server.pixels(file)).data, expected.data)).toBeLessThan(0.6);
  });

  test.for([8, 10, 12])('alpha of %i bits at video levels becomes full range', async (depth, context) => {
    needs(context, 'avifenc');
    const color = codedItem(await avifOf('-y 444', ramp(3)), 64, 64);
    const levels = paint(64, 64, (x) => Array(3).fill(x < 16 ? 0 : x < 48 ? 100 : 255));
    const alpha = codedItem(await avifOf(`-y 400 -r limited -d ${depth}`, levels), 64, 64);
    const result = await server.pixels(
      heif([color, { ...having(alpha, auxC('urn:mpeg:mpegB:cicp:systems:auxiliary:alpha')), refs: { auxl: [1] } }]),
    );
    expectNear(
      [4, 32, 60].map((x) => pixel(result, x, 9)[3]),
      [0, 100, 255],
      1,
    );
  });

  test('grey HEVC at video levels becomes full range', async (context) => {
    needs(context, 'ffmpeg');
    const levels = Buffer.from(paint(64, 64, (x) => [x < 32 ? 16 : 235]).data);
    const command =
      'ffmpeg -f rawvideo -pix_fmt gray -s 64x64 -color_range tv -i in -c:v libx265 -color_range tv out.mp4';
    const item = codedItem(make(command, { in: levels }, 'out.mp4'), 64, 64);
    const result = await server.pixels(heif([having(item, box('colr', 'nclx', be16(1, 13, 6), [0]))]));
    expectNear([pixel(result, 4, 9)[0], pixel(result, 60, 9)[0]], [0, 255], 1);
  });

  test.for([10, 11, 14, 17])('matrix %i is unsupported, in the probe already', async (matrix, context) => {
    needs(context, 'avifenc');
    const plain = await avifOf('-y 444', ramp(3));
    const file = patch(plain, plain.indexOf('nclx') + 8, be16(matrix));
    expect((await server.probe(file)).violations[0].code).toBe('unsupported_feature');
    expectProblem(await server.transcode(file), 422, 'unsupported_feature');
  });
});

test('a large AVIF of 10 bits keeps its colours, within its estimate of memory', async (context) => {
  needs(context, 'ffmpeg');
  const source = '-f lavfi -i color=0xdc1e1e:s=4112x4112 -frames:v 1 -pix_fmt yuv420p10le';
  const file = make(`ffmpeg ${source} -c:v libaom-av1 -cpu-used 8 -usage realtime out.avif`, {}, 'out.avif');
  await withServer({}, async (own) => {
    const response = await own.transcode(file, 'format=png&width=300');
    expectNear(pixel(await decode(response.body), 150, 150), RED, 3);
    const { estimate } = await own.probe(file, 'format=png&width=300');
    expect((await own.logOf(response)).peakMemoryBytes).toBeLessThan(1.2 * estimate.memoryBytes);
  });
});
