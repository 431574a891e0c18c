// Our JPEG XL encoder, read by libjxl's djxl and by jxl-oxide, which shares no code with it.
import { deflateSync } from 'node:zlib';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { be16, be32, bytes, chunk, insert, PNG_HEADER_END } from '../support/build.js';
import { decodeInBoth, djxl, oxide } from '../support/jxl.js';
import { decode, maxDifference, meanDifference, noise, paint, pixel, scene, toSharp } from '../support/pictures.js';
import { ADOBE_RGB, ADOBE_RGB_TAGS, fixed, profile, TABLE_RGB } from '../support/profiles.js';
import { WRITERS } from '../support/samples.js';
import { useServer } from '../support/service.js';
import { make, needs } from '../support/tools.js';

// libjxl is refused at this limit, so every file here is our own encoder's.
const server = useServer({ JOB_MEMORY_BYTES: '200MiB' });
const { png } = WRITERS;

async function encode(file, query = '') {
  const response = await server.transcode(file, `format=jxl&${query}`);
  expect(response.json).toBeUndefined();
  return response.body;
}

async function deepSamples(file) {
  const samples = await sharp(file, { ignoreIcc: true }).toColourspace('rgb16').raw({ depth: 'ushort' }).toBuffer();
  return new Uint16Array(Uint8Array.from(samples).buffer);
}

const waves = (width, height) =>
  paint(width, height, (x, y) => [
    128 + 90 * Math.sin(x / 9),
    128 + 90 * Math.sin(y / 5 + x / 31),
    60 + ((x >> 4) & 1) * 99,
  ]);

// Blocks are 8 pixels, tiles 64, groups 256, and groups of means 2048.
test.for([
  [1, 1],
  [7, 9],
  [8, 8],
  [65, 63],
  [256, 256],
  [257, 255],
  [520, 321],
  [2057, 17],
  [9, 2049],
])('a picture of %j decodes alike in both, and is near its source at every edge', async ([width, height], context) => {
  const picture = waves(width, height);
  const decoded = await decodeInBoth(context, await encode(await png(picture), 'jxl.distance=0.2'));
  expect(decoded).toMatchObject({ width, height });
  expect(meanDifference(decoded.data, picture.data)).toBeLessThan(1.5);
  expect(maxDifference(decoded.data, picture.data)).toBeLessThan(20);
});

// Each of these has a path of its own through the encoder, or through the layout of the file.
const MODES = [
  'jxl.effort=1&jxl.epf=0',
  'jxl.effort=5',
  'jxl.effort=7&jxl.progressive=full',
  'jxl.effort=10',
  'jxl.lfFrame=true',
  'jxl.modular=true',
  'jxl.modular=true&jxl.gaborish=true&jxl.epf=2&jxl.effort=9',
];

test.for(MODES)('%s keeps colour near and alpha exact, at odd sizes and across groups', async (mode, context) => {
  for (const [width, height] of [
    [40, 1],
    [67, 41],
    [257, 265],
    [2057, 9],
  ]) {
    const colors = waves(width, height);
    const picture = paint(width, height, (x, y) => [...pixel(colors, x, y), x % 50 < 9 ? 200 : 1 + ((x * y) % 255)]);
    const decoded = await decodeInBoth(context, await encode(await png(picture), `${mode}&jxl.distance=0.1`));
    const alphaOf = ({ data }) => [...data.filter((_, at) => at % 4 === 3)];
    expect(alphaOf(decoded)).toEqual(alphaOf(picture));
    expect(meanDifference(decoded.data, picture.data)).toBeLessThan(1.5);
    expect(maxDifference(decoded.data, picture.data)).toBeLessThan(30);
  }
});

test('colour that alpha hides is not stored', async (context) => {
  const shown = await scene(300, 200);
  const cutOut = (hidden) =>
    paint(300, 200, (x, y) =>
      Math.hypot(x - 200, y - 100) < 77 ? [...pixel(shown, x, y), 255] : [...pixel(hidden, x, y), 0],
    );
  for (const effort of [4, 6]) {
    const [file, other] = await Promise.all(
      [shown, noise(300, 200)].map(async (hidden) =>
        encode(await png(cutOut(hidden)), `quality=95&jxl.effort=${effort}`),
      ),
    );
    expect(file).toEqual(other);
    const visible = ({ data }) => data.map((value, at) => (data[at | 3] ? value : 0));
    expect(maxDifference(visible(await decodeInBoth(context, file)), visible(cutOut(shown)))).toBeLessThan(24);
  }
});

test('alpha of 16 bits is exact, in a file that says it is of level 10', async (context) => {
  needs(context, 'djxl');
  const picture = paint(300, 20, (x, y) => [30_000, 20_000, 10_000, (x * 7919 + y * 40_000) % 65_536], Uint16Array);
  const file = await encode(await toSharp(picture).png().toBuffer(), 'depth=keep');
  expect(file.includes('jxll\x0a')).toBe(true);
  for (const read of [djxl, oxide]) {
    const alphas = (samples) => [...samples.filter((_, at) => at % 4 === 3)];
    expect(alphas(await deepSamples(read(file)))).toEqual(alphas(picture.data));
  }
});

test.for([...MODES, 'jxl.photonNoise=100', 'jxl.splines=1:5,5,200,30'])(
  '%s writes an animation',
  async (mode, context) => {
    needs(context, 'djxl', 'ffmpeg');
    const ground = waves(280, 40);
    // The third frame changes only one row.
    // The third frame changes only one row.
    const frames = [0, 1, 1, 2].map((step, index) =>
      paint(280, 40, (x, y) => {
        if (index === 2 && y === 8) return [90, 90, 90, 255];
        return Math.hypot(x - 50 - 100 * step, y - 21) < 9 ? [255, 255, 255, 90] : [...pixel(ground, x, y), 255];
      }),
    );
    const source = await sharp(await Promise.all(frames.map(png)), { join: { animated: true } })
      .webp({ lossless: true, delay: [40, 300, 20, 50], loop: 2, minSize: false })
      .toBuffer();
    const file = await encode(source, `${mode}&jxl.distance=0.1`);
    const { frames: count, durationMs, loop } = await server.probe(source);
    expect(await server.probe(file)).toMatchObject({ frames: count, durationMs, loop });
    const wanted = await sharp(source, { animated: true }).raw().toBuffer();
    const apng = make('djxl in out.apng', { in: file }, 'out.apng');
    const byDjxl = make('ffmpeg -i in -fps_mode passthrough -f rawvideo -pix_fmt rgba out', { in: apng }, 'out');
    const byOxide = await Promise.all(
      Array.from({ length: count }, (_, index) => decode(oxide(file, index), { ignoreIcc: true })),
    );
    for (const shown of [byDjxl, Buffer.concat(byOxide.map(({ data }) => data))]) {
      expect(meanDifference(shown, wanted)).toBeLessThan(1.5);
      expect(maxDifference(shown, wanted)).toBeLessThan(40);
    }
  },
);

describe('color=keep', () => {
  const colors = paint(48, 40, (x, y) => [4000 + 1200 * x, 4000 + 1300 * y, 30_000], Uint16Array);
  const tagged = async (...tag) => insert(await toSharp(colors).png().toBuffer(), PNG_HEADER_END, chunk(...tag));
  const profiled = (icc) => ['iCCP', 'a\0\0', deflateSync(icc)];
  const KEEP = 'color=keep&depth=keep&jxl.distance=0.1';

  // djxl gives the samples in the space that the file names. jxl-oxide maps them, as it does those of libjxl's files.
  const roomy = useServer();
  test.for([
    ['Display P3', ['cICP', [12, 13, 0, 1]], { primaries: 12, transfer: 13 }],
    ['PQ', ['cICP', [9, 16, 0, 1]], { primaries: 9, transfer: 16 }],
    ['HLG', ['cICP', [9, 18, 0, 1]], { primaries: 9, transfer: 18 }],
    ['DCI', ['cICP', [11, 17, 0, 1]]],
    ['BT.601', ['cICP', [5, 13, 0, 1]]],
    ['Adobe RGB', profiled(ADOBE_RGB)],
  ])('%s comes back in both decoders', async ([, tag, cicp], context) => {
    needs(context, 'djxl');
    const source = await tagged(...tag);
    const mapped = await deepSamples(oxide((await roomy.transcode(source, `format=jxl&${KEEP}&jxl.effort=3`)).body));
    for (const mode of ['jxl.effort=4', 'jxl.effort=8&jxl.lfFrame=true', 'jxl.modular=true']) {
      const file = await encode(source, `${KEEP}&${mode}`);
      if (cicp) expect((await server.probe(file)).color.cicp).toMatchObject(cicp);
      expect(meanDifference(await deepSamples(djxl(file)), colors.data) / 257).toBeLessThan(1.5);
      expect(meanDifference(await deepSamples(oxide(file)), mapped) / 257).toBeLessThan(1.5);
    }
  });

  test.for([
    ['look-up tables', TABLE_RGB],
    [
      'primaries and curves of its own',
      profile('RGB ', {
        ...ADOBE_RGB_TAGS,
        gXYZ: bytes('XYZ ', be32(0), fixed(0.16, 0.66, 0.03)),
        rTRC: bytes('curv', be32(0, 3), be16(0, 9000, 65_535)),
      }),
    ],
  ])('a profile of %s shows as Little CMS shows the source', async ([, icc], context) => {
    needs(context, 'djxl');
    const source = await tagged(...profiled(icc));
    const shown = async (file) =>
      (await decode(await sharp(file).withIccProfile('srgb').png().toBuffer(), { ignoreIcc: true })).data;
    expect(meanDifference(await shown(djxl(await encode(source, KEEP))), await shown(source))).toBeLessThan(1.5);
  });
});

test('the error falls with the distance over its whole range, also for the harshest colours', async (context) => {
  const harsh = noise(300, 270);
  harsh.data = harsh.data.map((value) => (value & 1) * 255);
  for (const picture of [harsh, await scene(300, 270)]) {
    const errors = [];
    for (const distance of [25, 6, 1, 0.05]) {
      const decoded = await decodeInBoth(context, await encode(await png(picture), `jxl.distance=${distance}`));
      errors.push(meanDifference(decoded.data, picture.data));
    }
    expect(errors).toEqual(errors.toSorted((a, b) => b - a));
    expect(errors.at(-1)).toBeLessThan(2);
  }
});

test('black and white stay so, and a flat picture takes next to nothing', async (context) => {
  for (const level of [0, 255]) {
    const file = await encode(await png(paint(700, 300, () => [level, level, level])));
    expect(file.length).toBeLessThan(300);
    expect(new Set((await decodeInBoth(context, file)).data)).toEqual(new Set([level]));
  }
});

test('grey stays grey, and 16 bits keep steps that 8 would lose', async (context) => {
  const gray = await toSharp(await scene(90, 70))
    .toColourspace('b-w')
    .png()
    .toBuffer();
  const file = await encode(gray, 'quality=95');
  expect(meanDifference((await decodeInBoth(context, file)).data, (await decode(gray)).data)).toBeLessThan(2);
  expect((await sharp(djxl(file)).metadata()).channels).toBe(1);

  const ramp = paint(256, 8, (x) => Array(3).fill(30_000 + 4 * x), Uint16Array);
  const deep = await encode(
    await toSharp(ramp).toColourspace('rgb16').png().toBuffer(),
    'depth=keep&jxl.distance=0.05',
  );
  expect(maxDifference(await deepSamples(djxl(deep)), ramp.data)).toBeLessThan(64);
});

test.for([
  [200, 150],
  [600, 300],
])('one, two and three passes of %j decode to the same pixels', async ([width, height], context) => {
  const source = await png(await scene(width, height));
  const [single, ...others] = await Promise.all(
    ['single', 'quantized', 'full'].map((passes) => encode(source, `jxl.progressive=${passes}`)),
  );
  const { data } = await decodeInBoth(context, single);
  for (const file of others) {
    expect(file).not.toEqual(single);
    expect((await decodeInBoth(context, file)).data.equals(data)).toBe(true);
  }
});

test('a photo of 12 megapixels is written in under 64 MiB', async () => {
  const photo = await toSharp(await scene(1000, 750))
    .extend({ right: 3000, bottom: 2250, extendWith: 'mirror' })
    .jpeg()
    .toBuffer();
  const response = await server.transcode(photo, 'format=jxl');
  expect(response.headers['x-image-width']).toBe('4000');
  expect((await server.logOf(response)).peakMemoryBytes).toBeLessThan(2 ** 26);
});
