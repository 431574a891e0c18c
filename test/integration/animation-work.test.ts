// Animations that are made from their changes, as FFmpeg and libwebp read them.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import sharp from 'sharp';
import { afterAll, expect, test } from 'vitest';
import { bytes, gif, patch } from '../support/build.js';
import { apngOf, delaysOf, rollOf, visible } from '../support/frames.js';
import { meanDifference, noise, paint, pixel, scene, seededRandom, toSharp } from '../support/pictures.js';
import { expectProblem, useServer } from '../support/service.js';
import { needs } from '../support/tools.js';

const folder = mkdtempSync(join(tmpdir(), 'pixelgate-'));
afterAll(() => rmSync(folder, { recursive: true }));
const server = useServer(async () => {
  writeFileSync(
    join(folder, 'mark.png'),
    await toSharp(noise(20, 14, 4))
      .png()
      .toBuffer(),
  );
  return { WATERMARKS: folder };
});
const rollOfPictures = (pictures) => visible(Buffer.concat(pictures.map(({ data }) => data)));
const CLEAR = [0, 0, 0, 0];

/** A sprite moves over nothing, stands still, and then moves over a ground that has appeared. */
const spriteFrames = (colorOf) =>
  [0, 3, 9, 9, 9, 14, 20, 2].map((left, index) => ({
    ...paint(40, 24, (x, y) => {
      if (x >= left && x < left + 20 && y >= 4 && y < 20) return [...colorOf(x - left, y), 255];
      return index > 4 && index < 7 && y > 15 ? [0, 90, 0, 255] : CLEAR;
    }),
    delay: 20 + 10 * index,
  }));

test.for(['gif', 'png', 'webp'])('a sprite keeps its frames and delays as %s', async (format, context) => {
  needs(context, 'ffmpeg');
  const frames = spriteFrames((x, y) => [60 * (x % 5), 100 * (y % 3), 7]);
  const { body } = await server.transcode(apngOf(frames), `format=${format}`);
  expect((await rollOf(body)).equals(rollOfPictures(frames))).toBe(true);
  expect(await delaysOf(body)).toEqual(frames.map(({ delay }) => delay));
});

test('a change under a part of the watermark is marked as the whole frame would be', async () => {
  const file = apngOf([noise(40, 24), { ...noise(9, 7, 3, 2), left: 14, top: 8 }, { ...noise(3, 3, 3, 3), left: 37 }]);
  const rollFor = async (query) =>
    rollOf(
      (
        await server.transcode(
          file,
          `format=webp&lossless=true&watermark.name=mark&watermark.position=top-left&${query}`,
        )
      ).body,
    );
  const stills = [await rollFor('frame=0'), await rollFor('frame=1'), await rollFor('frame=2')];
  expect((await rollFor('')).equals(Buffer.concat(stills))).toBe(true);
});

test('a sprite of too many colours for a GIF leaves no trail', async (context) => {
  needs(context, 'ffmpeg');
  const frames = spriteFrames((x, y) => [12 * x, 12 * y, 99]);
  const expected = rollOfPictures(frames);
  const { body } = await server.transcode(apngOf(frames), 'format=gif');
  for (const roll of [await rollOf(body), visible(await sharp(body, { animated: true }).raw().toBuffer())]) {
    expect(roll.every((value, at) => at % 4 < 3 || value === expected[at])).toBe(true);
    expect(meanDifference(roll, expected)).toBeLessThan(1);
  }
});

test('a colour that first appears in a later frame of a photograph is kept', async (context) => {
  needs(context, 'ffmpeg');
  const photo = await scene(96, 64);
  const dimmed = (level, mark) =>
    paint(96, 64, (x, y) =>
      mark && x === 9 && y === 9 ? mark : pixel(photo, x, y).map((value) => level + (value >> 2)),
    );
  const { body } = await server.transcode(apngOf([dimmed(0), dimmed(1), dimmed(2, [255, 0, 255])]), 'format=gif');
  const [red, green, blue] = pixel({ data: await rollOf(body), width: 96, channels: 4 }, 9, 2 * 64 + 9);
  expect(Math.min(red, 255 - green, blue)).toBeGreaterThan(200);
});

test.for([2, 5, 256])('a GIF of %i colours is exact through many resets of its codes', async (count, context) => {
  needs(context, 'ffmpeg');
  const random = seededRandom(count);
  const picture = paint(300, 200, () => [Math.floor(count * random()), 9, 9, 255]);
  const { body } = await server.transcode(await toSharp(picture).png().toBuffer(), 'format=gif');
  expect((await rollOf(body)).equals(Buffer.from(picture.data))).toBe(true);
});

test('a large animation that hardly changes is not too costly for a GIF', async () => {
  const frames = Array.from({ length: 240 }, (_, i) => ({ rect: [0, 0, 1, 1], index: i % 2, delay: 10 }));
  const { body, status } = await server.transcode(gif(2000, 2000, frames));
  expect(status).toBe(200);
  expect(await sharp(body).metadata()).toMatchObject({ width: 2000, pages: 240, delay: Array(240).fill(100) });
});

test('tiny WebP frames are read in batches as libwebp plays them, and damage in one is found', async () => {
  const { data } = noise(12, 10 * 130, 4);
  const file = await sharp(visible(data), { raw: { width: 12, height: 10 * 130, channels: 4, pageHeight: 10 } })
    .webp({ quality: 80, effort: 0 })
    .toBuffer();
  const { body } = await server.transcode(file, 'format=webp&lossless=true');
  expect((await rollOf(body)).equals(await rollOf(file))).toBe(true);
  const damaged = patch(file, file.lastIndexOf('VP8 ') + 9, bytes([0xff, 0xff]));
  expectProblem(await server.transcode(damaged, 'format=png'), 422, 'malformed_image');
});
