// What every codec must do.
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { INPUT_FORMATS, OUTPUT_FORMATS } from '../../src/image/formats/registry.js';
import {
  box,
  bytes,
  chunk,
  codedItem,
  gif,
  gridItems,
  heif,
  insert,
  orientationExif,
  PNG_HEADER_END,
  withExif,
} from '../support/build.js';
import { RAW_BUILDERS } from '../support/documents.js';
import {
  BLUE,
  decode,
  maxDifference,
  meanDifference,
  noise,
  paint,
  pixel,
  quadrants,
  RED,
  scene,
  toSharp,
} from '../support/pictures.js';
import { WRITER_TOOLS, WRITERS } from '../support/samples.js';
import { expectNear, expectProblem, useServer } from '../support/service.js';
import { make, needs } from '../support/tools.js';

const server = useServer({ ALLOW_RECOVER: true, EXTRA_FORMATS: 'all' });
const ALWAYS_LOSSLESS = ['png', 'qoi', 'bmp', 'tiff', 'svg', 'psd', 'ico', 'pdf'];
const OTHER_TYPES = {
  svg: 'image/svg+xml',
  psd: 'image/vnd.adobe.photoshop',
  ico: 'image/vnd.microsoft.icon',
  raw: 'image/x-dcraw',
  pdf: 'application/pdf',
};
const usualWarnings = (format) => (format === 'raw' ? ['embedded_preview'] : []);
const colorOf = (picture) => toSharp(picture).removeAlpha().raw().toBuffer();
const sample = (context, format, picture) => {
  needs(context, ...(WRITER_TOOLS[format] ?? []));
  return WRITERS[format](picture);
};

describe.each(INPUT_FORMATS)('reading %s', (format) => {
  test.for([
    [1, 1],
    [97, 65],
  ])('probe and decode agree at %j', async ([width, height], context) => {
    const picture = await scene(width, height);
    const file = await sample(context, format, picture);
    const probe = await server.probe(file);
    const result = await server.pixels(file, 'integrity=strict');
    expect(probe).toMatchObject({
      format,
      mime: OTHER_TYPES[format] ?? `image/${format}`,
      bytes: file.length,
      width,
      height,
      frames: 1,
      accepted: true,
      warnings: usualWarnings(format).map((code) => ({ code })),
    });
    expect(result.width).toEqual(width);
    expect(result.height).toEqual(height);
    expect(result.channels).toEqual(probe.channels);
    if (ALWAYS_LOSSLESS.includes(format)) expect(maxDifference(await colorOf(result), picture.data)).toBe(0);
    else expect(meanDifference(await colorOf(result), picture.data)).toBeLessThan(7);
    const { headers } = await server.transcode(file, 'width=30');
    const { output } = await server.probe(file, 'width=30');
    expect(output.mime).toEqual(headers['content-type']);
    expect(output.width).toEqual(Number(headers['x-image-width']));
    expect(output.height).toEqual(Number(headers['x-image-height']));
    expect((await server.request('/v1/formats')).json.formats[format].read).toBe(true);
  });

  test('every truncation gives a typed error, or the whole picture', async (context) => {
    const file = await sample(context, format, await scene(24, 16));
    const whole = await server.transcode(file, 'format=qoi');
    for (let length = 1; length < file.length; length++) {
      const response = await server.transcode(file.subarray(0, length), 'format=qoi');
      // A JPEG that lacks only a part of its last MCU differs there, and says so. Smooth chroma reaches one pixel further.
      if (['jpeg', 'raw'].includes(format) && response.warnings.includes('end_cut_short')) {
        const before = (each) => server.transcode(each, 'format=qoi&crop=0,0,15,16');
        expect((await before(file.subarray(0, length))).body, `cut at ${length}`).toEqual((await before(file)).body);
      } else if (response.status === 200) expect(response.body.equals(whole.body), `cut at ${length}`).toBe(true);
      else
        expect(response.json.code, `cut at ${length}`).toMatch(
          length < 20 ? /truncated_image|unsupported_format/ : 'truncated_image',
        );
    }
  });

  test('with a cut, recover keeps what can be read or still refuses', async (context) => {
    const picture = await scene(256, 256);
    const whole = await sample(context, format, picture);
    const cut = whole.subarray(0, Math.floor(whole.length * 0.7));
    // These codecs give nothing of a cut picture, and this TIFF's directory comes last.
    if (['avif', 'heic', 'jxl', 'tiff', 'svg', 'ico', 'pdf'].includes(format))
      return expectProblem(await server.transcode(cut, 'integrity=recover'), 422, 'truncated_image');
    const result = await server.pixels(cut, 'integrity=recover');
    expect(result.height).toBe(256);
    expect(result.warnings).toEqual([...usualWarnings(format), 'pixels_recovered']);
    const y = format === 'bmp' ? 250 : 5;
    expectNear(pixel(result, 100, y), pixel(await server.pixels(whole), 100, y), 0);
  });
});

test.for([
  ['gif', 'convert in.png out.gif'],
  ['webp', 'convert in.png -define webp:lossless=true out.webp'],
  ['avif', 'avifenc --lossless in.png out.avif'],
  ['jxl', 'cjxl -d 0 in.png out.jxl'],
])('a lossless %s is read exactly', async ([format, command], context) => {
  needs(context, command.split(' ')[0]);
  // A GIF holds 256 colours.
  const picture = noise(format === 'gif' ? 15 : 97, 17);
  const file = make(command, { 'in.png': await WRITERS.png(picture) }, `out.${format}`);
  expect(maxDifference(await colorOf(await server.pixels(file)), picture.data)).toBe(0);
});

describe('orientation applies once', () => {
  const tagged = (format) => toSharp(quadrants()).withMetadata({ orientation: 6 }).toFormat(format).toBuffer();
  const turnedItem = async (context, format) => {
    const item = codedItem(await sample(context, format, quadrants(128, 96)), 128, 96);
    const exif = { type: 'Exif', data: bytes([0, 0, 0, 0], orientationExif(6)), refs: { cdsc: [1] } };
    return heif([{ ...item, properties: [...item.properties, box('irot', [3])] }, exif]);
  };
  const builders = {
    jpeg: async () => withExif(await WRITERS.jpeg(quadrants()), orientationExif(6)),
    png: async () => insert(await WRITERS.png(quadrants()), PNG_HEADER_END, chunk('eXIf', orientationExif(6))),
    raw: async () => RAW_BUILDERS.nef(await WRITERS.jpeg(quadrants()), Buffer.alloc(2), 6),
    webp: () => tagged('webp'),
    tiff: () => tagged('tiff'),
    avif: (context) => turnedItem(context, 'avif'),
    heic: (context) => turnedItem(context, 'heic'),
    jxl: async (context) => (
      needs(context, 'cjxl'),
      make('cjxl in.jpg out.jxl', { 'in.jpg': await builders.jpeg() }, 'out.jxl')
    ),
  };
  test.for(Object.keys(builders))('%s', async (format, context) => {
    const file = await builders[format](context);
    const probe = await server.probe(file);
    const upright = await server.pixels(file);
    expect(probe.orientation).toBe(6);
    expect(probe.width).toEqual(upright.width);
    expect(probe.height).toEqual(upright.height);
    expect(probe.width < probe.height).toBe(true);
    expectNear(pixel(upright, 4, 4), BLUE, 12);
    expectNear(pixel(await server.pixels(file, 'crop=0,0,16,24&width=8'), 4, 4), BLUE, 12);
    expectNear(pixel(await server.pixels(file, 'orient=ignore'), 4, 4), RED, 12);
    expect(
      (await sharp((await server.transcode(file, 'format=jpeg&metadata=all')).body).metadata()).orientation ?? 1,
    ).toBe(1);
  });
});

test.for(['avif', 'heic'])('recover keeps the whole tiles of a cut %s grid', async (format, context) => {
  const tiles = await Promise.all(
    [1, 2].map(async (seed) => codedItem(await sample(context, format, await scene(64, 64, seed)), 64, 64)),
  );
  const whole = heif(gridItems(tiles, 1, 64, 128));
  expectProblem(await server.transcode(whole.subarray(0, -9)), 422, 'truncated_image');
  const result = await server.pixels(whole.subarray(0, -9), 'integrity=recover');
  expect(pixel(result, 9, 9)).toEqual(pixel(await server.pixels(whole), 9, 9));
  expect(pixel(result, 9, 99)).toEqual([128, 128, 128]);
});

describe.each([true, false])('writing with native encoders %s', (native) => {
  const writer = native ? server : useServer({ NATIVE_ENCODERS: false });

  describe.each(native ? OUTPUT_FORMATS : ['webp', 'avif'])('%s', (format) => {
    const roundTrip = async (context, picture, query = '') => {
      const { body, json } = await writer.transcode(
        await toSharp(picture).png().toBuffer(),
        `format=${format}&${query}`,
      );
      expect(json).toBeUndefined();
      const tool = { jxl: 'djxl', qoi: 'qoiconv' }[format];
      if (tool) needs(context, tool);
      return {
        body,
        ...(await decode(tool ? make(`${tool} in.${format} out.png`, { [`in.${format}`]: body }, 'out.png') : body)),
      };
    };
    const claims = async () => (await writer.request('/v1/formats')).json.formats[format].output;

    test.for([
      [1, 1],
      [97, 65],
    ])('another decoder sees the picture at %j', async ([width, height], context) => {
      const picture = await scene(width, height);
      const seen = await colorOf(await roundTrip(context, picture));
      if (ALWAYS_LOSSLESS.includes(format)) expect(maxDifference(seen, picture.data)).toBe(0);
      else expect(meanDifference(seen, picture.data)).toBeLessThan(8);
    });

    test('alpha is as claimed', async (context) => {
      const result = await roundTrip(
        context,
        paint(32, 32, (x) => [...RED, x < 16 ? 0 : 255]),
      );
      expect(pixel(result, 2, 2)[3]).toBe((await claims()).alpha ? 0 : undefined);
    });

    test('lossless and quality are as claimed', async (context) => {
      const { lossless, defaultQuality } = await claims();
      const picture = noise(40, 30, 4);
      if (lossless)
        expect(maxDifference((await roundTrip(context, picture, 'lossless=true')).data, picture.data)).toBe(0);
      else
        expect((await writer.transcode(await WRITERS.png(picture), `format=${format}&lossless=true`)).status).toBe(400);
      const low = await roundTrip(context, picture, 'quality=20');
      const high = await roundTrip(context, picture, 'quality=95');
      expect(low.body.length < high.body.length).toBe(defaultQuality !== undefined);
    });

    test('animation, depth and the longest side are as claimed', async () => {
      const { animation, maxBitDepth, maxSide } = await claims();
      const written = async (file, query) =>
        writer.probe((await writer.transcode(file, `format=${format}&${query}`)).body);
      expect((await written(gif(8, 8, [{ index: 0 }, { index: 1 }]), '')).frames).toBe(animation ? 2 : 1);
      const deep = await toSharp(paint(8, 8, (x) => [x * 999, 5, 60_000], Uint16Array))
        .png()
        .toBuffer();
      expect((await written(deep, 'depth=keep')).bitDepth).toBe(maxBitDepth);
      const side = Math.min(maxSide, 65_535);
      expect((await written(deep, `width=${side}&height=2&fit=fill&enlarge=true`)).width).toBe(side);
    });
  });
});

test.each([
  ['webp', 0, 6],
  ['avif', 0, 4],
  ['png', 0, 9],
  ['jxl', 1, 7],
])('more %s.effort gives a smaller lossless file', async (format, low, high) => {
  const file = await WRITERS.png(await scene(160, 120));
  const size = async (effort) =>
    (await server.transcode(file, `format=${format}&lossless=true&${format}.effort=${effort}`)).body.length;
  expect(await size(high)).toBeLessThan(await size(low));
});

test('the default format is one that browsers show', async () => {
  const typeFor = async (file, query) => (await server.transcode(file, query)).headers['content-type'];
  expect(await typeFor(await WRITERS.webp(quadrants()))).toBe('image/webp');
  expect(await typeFor(await WRITERS.qoi(quadrants()))).toBe('image/jpeg');
  expect(await typeFor(await WRITERS.qoi(noise(4, 4, 4)))).toBe('image/png');
  expect(await typeFor(await WRITERS.jpeg(quadrants()), 'lossless=true')).toBe('image/png');
});
