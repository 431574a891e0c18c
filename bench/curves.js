// Our encoders against sharp's: bytes at equal score, on folders of photographs.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { encodeJpeg } from '../dist/src/image/formats/jpeg/encoder/encoder.js';
import { chunk, webpFile } from '../dist/src/image/formats/webp/riff.js';
import { encodeFrame } from '../dist/src/image/formats/webp/vp8/frame.js';
import { Workspace } from '../dist/src/image/kernels/workspace.js';
import { butteraugli } from '../dist/src/image/metric/butteraugli/score.js';
import { Scorer } from '../dist/src/image/metric/scorer.js';
import { parseOptions } from '../dist/src/image/plan/options.js';
import { halvedPlanesOf } from '../dist/src/image/raster/planes.js';
import { allocateRaster, bytesOf, frameOf } from '../dist/src/image/raster/raster.js';
import { decode, toSharp } from '../test/support/pictures.js';

export const SCORES = [70, 80];
const PAGE_SIDE = 1600;
const SPEED_ROUNDS = 5;

export const work = new Workspace(2e9);
sharp.concurrency(1);

function place(picture) {
  const raster = allocateRaster(work, { ...picture, sample: 'u8' });
  bytesOf(work, raster).set(picture.data);
  return raster;
}

export function prepare(name, picture) {
  const raster = place(picture);
  return { name, picture, raster, scorer: new Scorer(work, 'ssimulacra2', raster) };
}

async function middleOf(picture, maxSide) {
  const width = Math.min(maxSide, picture.width);
  const height = Math.min(maxSide, picture.height);
  const place = { left: (picture.width - width) >> 1, top: (picture.height - height) >> 1, width, height };
  return { ...picture, width, height, data: await toSharp(picture).extract(place).raw().toBuffer() };
}

/** By name, the first of every two files is tuned on, and the second reported on. A JPEG is shrunk, as for a page. */
export async function loadHalf(folder, half, maxSide = Infinity) {
  const names = readdirSync(folder).sort();
  const photos = [];
  for (const name of names.filter((_, index) => index % 2 === Number(half === 'report'))) {
    const image = sharp(join(folder, name)).removeAlpha();
    if (/\.jpe?g$/i.test(name)) image.resize(PAGE_SIDE, PAGE_SIDE, { fit: 'inside', fastShrinkOnLoad: false });
    const picture = await middleOf(await decode(await image.png({ compressionLevel: 0 }).toBuffer()), maxSide);
    photos.push(prepare(name, picture));
  }
  return photos;
}

export function ours(query) {
  const options = parseOptions(new Map(new URLSearchParams(query)));
  return ({ raster }, quality) =>
    encodeJpeg({ ...raster, frames: [frameOf(raster)], color: {}, metadata: {} }, { quality, options }, { work });
}

export function ourWebp(effort) {
  return ({ raster }, quality) => {
    const halved = halvedPlanesOf(work, frameOf(raster));
    const frame = encodeFrame(work, halved.planes, { quality, effort });
    halved[Symbol.dispose]();
    return webpFile(chunk('VP8 ', ...frame));
  };
}

export function sharps(options, format = 'jpeg') {
  return ({ picture }, quality) =>
    toSharp(picture)
      .toFormat(format, { ...options, quality })
      .toBuffer();
}

/** Decoded by libjpeg-turbo or libwebp, as a browser would. */
export async function ssimulacra2({ scorer }, file) {
  const candidate = place(await decode(file));
  const { score } = scorer.score(candidate);
  candidate[Symbol.dispose]();
  return score;
}

/** Gives what both metrics make of a picture that is decoded already. */
export function judge({ raster, scorer }, picture) {
  const candidate = place(picture);
  const result = { score: scorer.score(candidate).score, norm3: butteraugli(work, raster, candidate).norm3 };
  candidate[Symbol.dispose]();
  return result;
}

/** This is the 3-norm, negated so that more is better, as for a score. */
export async function butteraugliOf({ raster }, file) {
  const candidate = place(await decode(file));
  const { norm3 } = butteraugli(work, raster, candidate);
  candidate[Symbol.dispose]();
  return -norm3;
}

export async function curve(photo, encode, qualities, measure = ssimulacra2) {
  const points = [];
  for (const quality of qualities) {
    const file = await encode(photo, quality);
    points.push({ score: await measure(photo, file), logBytes: Math.log(file.length) });
  }
  return points.sort((a, b) => a.score - b.score);
}

export function logBytesAt(points, score) {
  const upper = Math.max(
    1,
    points.findIndex((point, index) => point.score >= score || index === points.length - 1),
  );
  const a = points[upper - 1];
  const b = points[upper];
  return a.logBytes + ((score - a.score) * (b.logBytes - a.logBytes)) / (b.score - a.score);
}

/** In megapixels a second, against a reference that is already prepared. */
export function speedOf({ raster }, metric) {
  const scorer = new Scorer(work, metric, raster);
  const times = Array.from({ length: 6 }, () => {
    const start = performance.now();
    scorer.score(raster);
    return performance.now() - start;
  });
  scorer[Symbol.dispose]();
  return (raster.width * raster.height) / Math.min(...times) / 1000;
}

export async function megapixelsPerSecond(photos, encode, quality = 80) {
  let best = Infinity;
  for (let round = 0; round < SPEED_ROUNDS; round++) {
    const start = performance.now();
    for (const photo of photos) await encode(photo, quality);
    best = Math.min(best, performance.now() - start);
  }
  return photos.reduce((sum, { picture }) => sum + picture.width * picture.height, 0) / best / 1000;
}
