// What the probe accepts must be converted, even where the job's estimate is all the memory that there is.
import { expect, test } from 'vitest';
import { maxDifference, paint, toSharp } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectProblem, useServer, withServer } from '../support/service.js';
import { make, needs } from '../support/tools.js';

const server = useServer();
const AVIF = 'format=avif&avif.effort=0';
const slopes = (width, height) => paint(width, height, (x, y) => [x >> 4, y >> 4, 90, 255 - (x >> 4)]);

async function expectConvertedAtItsEstimate(file, query) {
  const { estimate } = await server.probe(file, query);
  await withServer({ JOB_MEMORY_BYTES: estimate.memoryBytes }, async (tight) => {
    expect((await tight.probe(file, query)).accepted).toBe(true);
    expect((await tight.transcode(file, query)).json).toBeUndefined();
  });
}

test('a JPEG XL with squeezed alpha is converted, and one without is not charged for that', async (context) => {
  needs(context, 'cjxl');
  const png = await WRITERS.png(slopes(2000, 1500));
  const [plain, squeezed] = [0, 1].map((flag) =>
    make(`cjxl -e 3 --responsive ${flag} in.png out.jxl`, { 'in.png': png }, 'out.jxl'),
  );
  await expectConvertedAtItsEstimate(squeezed, AVIF);
  const [less, more] = await Promise.all([plain, squeezed].map((file) => server.probe(file, AVIF)));
  expect(less.estimate.memoryBytes).toBeLessThan(0.7 * more.estimate.memoryBytes);
});

const WEBP_KINDS = {
  lossy: (image) => image.removeAlpha().webp({ effort: 0 }),
  'lossy with alpha': (image) => image.webp({ effort: 0 }),
  'lossless with alpha': (image) => image.webp({ effort: 0, lossless: true }),
};

test.for(Object.keys(WEBP_KINDS))(
  "a large WebP that is %s is converted, and has dwebp's pixels",
  async (kind, context) => {
    needs(context, 'dwebp');
    const file = await WEBP_KINDS[kind](toSharp(slopes(1600, 1000))).toBuffer();
    await expectConvertedAtItsEstimate(file, AVIF);
    const { data } = await server.pixels(file, 'png.effort=1');
    const expected = make(`dwebp ${kind === 'lossy' ? '-ppm' : '-pam'} in -o out`, { in: file }, 'out');
    expect(maxDifference(data, expected.subarray(-1600 * 1000 * (kind === 'lossy' ? 3 : 4)))).toBe(0);
  },
);

test.for(Object.keys(WEBP_KINDS))('a large WebP that is %s is refused if its data ends early', async (kind) => {
  const whole = await WEBP_KINDS[kind](toSharp(slopes(1200, 1000))).toBuffer();
  const last = whole.indexOf(kind.startsWith('lossless') ? 'VP8L' : 'VP8 ');
  const file = Buffer.from(whole.subarray(0, last + 8 + 2 * Math.floor(0.4 * whole.readUInt32LE(last + 4))));
  file.writeUInt32LE(file.length - 8, 4);
  file.writeUInt32LE(file.length - last - 8, last + 4);
  expectProblem(await server.transcode(file, 'format=qoi'), 422, 'malformed_image');
});

test('a lossless WebP of 24 megapixels with alpha becomes an AVIF under the default limits', async () => {
  const flat = toSharp(paint(1, 1, () => [200, 90, 30, 128])).resize(6000, 4000, { kernel: 'nearest' });
  const response = await server.transcode(await WEBP_KINDS['lossless with alpha'](flat).toBuffer(), AVIF);
  expect(response.json).toBeUndefined();
  expect(await server.probe(response.body)).toMatchObject({
    format: 'avif',
    width: 6000,
    height: 4000,
    hasAlpha: true,
  });
});
