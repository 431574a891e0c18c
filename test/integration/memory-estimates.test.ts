// What the probe accepts must be converted, even where the job's estimate is all the memory that there is.
import { expect, test } from 'vitest';
import { paint } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { useServer, withServer } from '../support/service.js';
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
