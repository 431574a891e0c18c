// Our JPEG XL encoder, read by libjxl's djxl and by jxl-oxide, which shares no code with it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { initSync, JxlImage } from 'jxl-oxide-wasm';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { decode, maxDifference, meanDifference, noise, paint, scene, toSharp } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { ROOT } from '../support/server.js';
import { useServer } from '../support/service.js';
import { make, needs } from '../support/tools.js';

// libjxl is refused at this limit, so every file here is our own encoder's.
const server = useServer({ JOB_MEMORY_BYTES: '200MiB' });
const { png } = WRITERS;
initSync({ module: readFileSync(join(ROOT, 'node_modules/jxl-oxide-wasm/jxl_oxide_wasm_bg.wasm')) });

async function encode(file, query = '') {
  const response = await server.transcode(file, `format=jxl&${query}`);
  expect(response.json).toBeUndefined();
  return response.body;
}

function oxide(file) {
  const image = new JxlImage();
  image.feedBytes(file);
  expect(image.tryInit()).toBe(true);
  return Buffer.from(image.render().encodeToPng());
}

const djxl = (file) => make('djxl in.jxl out.png', { 'in.jxl': file }, 'out.png');

/** Gives the pixels, once the two decoders agree on them to within the rounding of their floats. */
async function decodeInBoth(context, file) {
  needs(context, 'djxl');
  const [first, second] = await Promise.all([djxl, oxide].map((read) => decode(read(file), { ignoreIcc: true })));
  expect(second).toMatchObject({ width: first.width, height: first.height });
  expect(maxDifference(first.data, second.data)).toBeLessThanOrEqual(1);
  return first;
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
  const samples = await sharp(djxl(deep), { ignoreIcc: true })
    .toColourspace('rgb16')
    .raw({ depth: 'ushort' })
    .toBuffer();
  expect(maxDifference(new Uint16Array(Uint8Array.from(samples).buffer), ramp.data)).toBeLessThan(64);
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
