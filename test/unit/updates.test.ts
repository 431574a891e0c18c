// A frame that is made from its changes must be the frame that is made whole, which `frame=` gives.
import { expect, test } from 'vitest';
import { apngOf, rollOf, visible } from '../support/frames.js';
import { renditionsHere, transcodeHere } from '../support/in-process.js';
import { noise, paint, seededRandom } from '../support/pictures.js';

/** An APNG of noise, in which each later frame replaces one of `rects` with other noise. */
function patched(width, height, channels, rects) {
  const all = [[0, 0, width, height], ...rects];
  return apngOf(all.map(([left, top, w, h], index) => ({ ...noise(w, h, channels, index + 1), left, top })));
}

const RECTS = [
  [0, 0, 1, 1],
  [61, 47, 5, 3],
  [149, 120, 2, 1],
  [30, 0, 1, 121],
];
const LOSSLESS = 'format=webp&lossless=true&webp.effort=0';
const rollFor = async (file, query) => rollOf(Buffer.from((await transcodeHere(file, `${LOSSLESS}&${query}`)).bytes));

test.for([
  'width=100',
  'width=37',
  'width=20',
  'width=7',
  'width=250&enlarge=true',
  'width=151&height=40&fit=fill',
  'width=60&linear=true',
  'crop=20,31,100,80',
  'crop=20,31,100,80&width=23&rotate=90&flop=true',
  'width=50&height=50&fit=cover',
  'width=90&height=40&fit=contain&background=red',
  'width=80&blur=1.2&sharpen=0.8',
  'width=80&blur=4',
])('%s', async (query) => {
  for (const channels of [3, 4]) {
    const file = patched(151, 121, channels, RECTS);
    const stills = [];
    for (let frame = 0; frame <= RECTS.length; frame++) stills.push(await rollFor(file, `${query}&frame=${frame}`));
    expect((await rollFor(file, query)).equals(Buffer.concat(stills)), `${channels} channels`).toBe(true);
  }
});

test('a held animation plays as its file does', async () => {
  const file = patched(151, 121, 4, RECTS);
  const full = { format: 'webp', lossless: true };
  const { outputs } = await renditionsHere(file, { full, small: { ...full, width: 50 }, one: { ...full, frame: 3 } });
  for (const [index, query] of ['', 'width=50', 'frame=3'].entries())
    expect((await rollOf(Buffer.from(outputs[index].bytes))).equals(await rollFor(file, query)), query).toBe(true);
});

test.each([1, 2, 3, 5, 17, 100, 256])("tiny frames of %i colours are exact in libwebp's decoder", async (count) => {
  const random = seededRandom(count);
  const colors = Array.from({ length: count }, () => Array.from({ length: 4 }, () => Math.floor(256 * random())));
  const alphaOf = (rgba) => rgba.filter((_, at) => at % 4 === 3);
  for (const [width, height] of [
    [16, 16],
    [13, 3],
    [1, 9],
  ]) {
    const frames = [0, 1, 2].map(() => paint(width, height, () => colors[Math.floor(count * random())]));
    const file = apngOf(frames);
    const expected = visible(Buffer.concat(frames.map(({ data }) => data)));
    expect((await rollFor(file, '')).equals(expected)).toBe(true);
    const lossy = await transcodeHere(file, 'format=webp&quality=80');
    expect(alphaOf(await rollOf(Buffer.from(lossy.bytes)))).toEqual(alphaOf(expected));
  }
});
