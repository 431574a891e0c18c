// The work on an animation follows what its frames change. It is counted here, never timed.
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { apng, gif } from '../support/build.js';
import { renditionsHere, transcodeHere } from '../support/in-process.js';

const SIDE = 600;
const dot = (index) => [100 + 2 * index, 50, 3, 3];
const dotsGif = (count) =>
  gif(
    SIDE,
    SIDE,
    Array.from({ length: count }, (_, i) => ({ rect: i ? dot(i) : undefined, index: i ? 1 : 0, delay: 5 })),
  );
const SOURCES = {
  'a GIF of small frames': dotsGif,
  'an APNG of small frames': (count) =>
    apng(
      SIDE,
      SIDE,
      Array.from({ length: count }, (_, i) => ({ rect: i ? dot(i) : undefined, color: [i ? 0 : 200, 9, 9, 255] })),
    ),
  'a GIF of whole frames that change nothing': (count) =>
    gif(SIDE, SIDE, Array(count).fill({ index: 1, delay: 5, dispose: 2 })),
};

/** Gives what twenty more frames add to each count, as a share of what the first two take. */
async function addedWork(source, run) {
  const short = (await run(source(2))).counts;
  const long = (await run(source(22))).counts;
  return { rows: long.kernelCalls / short.kernelCalls - 1, nativeCalls: long.nativeCalls - short.nativeCalls };
}

test.for(Object.keys(SOURCES))('twenty frames of %s cost less than three whole ones', async (name) => {
  for (const query of ['format=webp&width=300', 'format=png&width=200&rotate=90&sharpen=1', 'format=webp']) {
    const { rows, nativeCalls } = await addedWork(SOURCES[name], (file) => transcodeHere(file, query));
    expect(rows, query).toBeLessThan(3);
    expect(nativeCalls, query).toBe(0);
  }
});

test("a preset's renditions follow the changes of one held decode", async () => {
  const preset = { small: { format: 'webp', width: 150, lossless: true }, large: { format: 'webp', width: 400 } };
  const long = await renditionsHere(dotsGif(42), preset);
  const short = await renditionsHere(dotsGif(2), preset);
  expect(long.counts.kernelCalls).toBeLessThan(4 * short.counts.kernelCalls);
  expect(long.counts.allocatedBytes - short.counts.allocatedBytes).toBeLessThan((40 * SIDE * SIDE * 3) / 2);
  expect((await sharp(long.outputs[0].bytes).metadata()).pages).toBe(42);
});

test.each(['', 'lossless=true', 'quality=80'])('tiny WebP frames never go to libwebp, with "%s"', async (query) => {
  const frames = Array.from({ length: 50 }, (_, i) => ({ rect: [i % 8, 0, 1, 1], index: i % 3, delay: 5 }));
  const { counts, bytes } = await transcodeHere(gif(8, 8, frames), `format=webp&${query}`);
  expect(counts.nativeCalls).toBe(0);
  expect((await sharp(bytes).metadata()).pages).toBe(50);
});
