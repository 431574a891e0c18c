import { expect, test } from 'vitest';
import { transcodeHere } from '../support/in-process.js';
import { paint, scene, seededRandom, toSharp } from '../support/pictures.js';

test('libwebp is never tried on a photograph, though a grey one has few colours', async () => {
  const photo = toSharp(await scene(480, 360));
  for (const file of [await photo.png().toBuffer(), await photo.toColourspace('b-w').png().toBuffer()])
    expect((await transcodeHere(file, 'format=webp')).counts.nativeCalls).toBe(0);
});

test('it is tried once on noise of two colours', async () => {
  const random = seededRandom(1);
  const file = await toSharp(paint(480, 360, () => Array(3).fill(random() < 0.5 ? 0 : 255)))
    .png()
    .toBuffer();
  expect((await transcodeHere(file, 'format=webp')).counts.nativeCalls).toBe(1);
});
