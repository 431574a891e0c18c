import sharp from 'sharp';
import { beforeAll, expect, test } from 'vitest';
import { shownBy, useBrowser } from '../support/browser.js';
import { decode, meanDifference, paint, scene, toSharp } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectProblem, useServer } from '../support/service.js';
import { CORPUS, corpusFile, needs, run } from '../support/tools.js';

const server = useServer();
const openPage = useBrowser();
const { png } = WRITERS;
let picture, photo;
beforeAll(async () => (photo = await png((picture = await scene(203, 157)))));

async function encode(query, file = photo) {
  const response = await server.transcode(file, `format=jpeg&${query.replace(/(^|&)\./g, '$1jpeg.')}`);
  expect(response.json).toBeUndefined();
  return response.body;
}
const traceOf = (file) => run('djpeg -verbose -verbose in.jpg', { 'in.jpg': file }).stderr.toString();
const errorOf = async (file, original = picture) => meanDifference((await decode(file)).data, original.data);
const table = (step) => Array(64).fill(step).join();

const MODES = [
  ...[
    '.effort=0',
    '.effort=1',
    '.effort=2',
    '.progressive=false',
    '.effort=0&.progressive=true',
    '.huffman=standard',
    '.tables=2',
  ],
  ...['444', '422', '440', '420'].map((mode) => `.subsampling=${mode}&.restart=2`),
  ...[
    '.effort=2&.restart=1',
    '.progressive=false&.restart=1',
    '.sharpChroma=true',
    '.sharpChroma=true&.subsampling=440',
    '.deringing=true',
  ],
  ...[
    '.color=xyb',
    '.color=xyb&.subsampling=444&.effort=2',
    '.color=gray',
    '.distance=0.1',
    `.forceBaseline=false&.customTables=${table(4).slice(0, -1)}300`,
  ],
];

test.for(MODES)('%s is read without a warning by djpeg, and shown right by Chromium', async (mode, context) => {
  needs(context, 'djpeg');
  const page = await openPage(context);
  for (const [width, height] of [
    [1, 1],
    [2, 17],
    [17, 3],
    [49, 35],
  ]) {
    const ramp = paint(width, height, (x, y) =>
      mode.includes('gray') ? Array(3).fill(40 + 2 * x + y) : [200 - 2 * x, 60 + 3 * y, 90 + x],
    );
    const file = await encode(mode, await png(ramp));
    const { status, stderr } = run('djpeg in.jpg', { 'in.jpg': file });
    expect(status).toBe(0);
    expect(stderr.toString()).toBe('');
    expect(
      meanDifference((await shownBy(page, file)).data, await toSharp(ramp).ensureAlpha().raw().toBuffer()),
    ).toBeLessThan(3);
  }
});

test.for([
  ['.effort=0', /Frame 0xc0[^]*2hx2v q=0[^]*1hx1v q=1\n.*1hx1v q=1/],
  ['', /Frame 0xc2[^]*q=2/],
  ['.progressive=false', /Frame 0xc0/],
  ['.subsampling=444', /1: 1hx1v/],
  ['.subsampling=422', /1: 2hx1v/],
  ['.subsampling=440', /1: 1hx2v/],
  ['.color=gray', /components=1/],
  ['.color=xyb', /82: 2hx2v[^]*66: 1hx1v/],
  ['.color=xyb&.subsampling=444', /82: 1hx1v/],
  ['.tables=2', /3: 1hx1v q=1/],
  ['.restart=5', /Restart Interval 5/],
  ['.huffman=standard', /Table 0x10\s+0 +2 +1 +3 +3 +2 +4 +3\s+5 +5 +4 +4 +0 +0 +1 +125/],
  ['.effort=0&quality=2&.forceBaseline=false', /precision 1[^]*Frame 0xc1/],
  ['.effort=0&quality=2', /precision 0[^]*255 +255/],
  [`.customTables=${table(7)},${table(9)}`, /Table 0 .*\s+7 +7[^]*Table 1 .*\s+9 +9/],
])('%s shows in the file', async ([query, pattern], context) => {
  needs(context, 'djpeg');
  expect(traceOf(await encode(query))).toMatch(pattern);
});

test("effort 0 has libjpeg's tables and size, and more effort is smaller", async (context) => {
  needs(context, 'djpeg');
  const ours = await encode('.effort=0&quality=75');
  const theirs = await toSharp(picture).jpeg({ quality: 75 }).toBuffer();
  const tablesOf = (file) => traceOf(file).match(/Quantization Table[\s\d]+precision[\s\d]+/g);
  expect(tablesOf(ours)).toEqual(tablesOf(theirs));
  expect(ours.length / theirs.length).toBeCloseTo(1, 1);
  needs(context, CORPUS);
  const sizes = [];
  for (const effort of [0, 1, 2]) {
    // A target's window is worth more bytes than an effort, so the size at exactly 70 is interpolated.
    const [low, high] = await Promise.all(
      [67, 70].map(async (target) => {
        const query = `format=jpeg&jpeg.effort=${effort}&target=${target}`;
        const { body, headers } = await server.transcode(corpusFile('lossless/kodak_03.png'), query);
        return { bytes: body.length, score: Number(headers['x-image-score']) };
      }),
    );
    sizes.push(low.bytes * (high.bytes / low.bytes) ** ((70 - low.score) / (high.score - low.score)));
  }
  expect(sizes[1] < 0.92 * sizes[0]).toBe(true);
  expect(sizes[2] < sizes[1]).toBe(true);
});

test('distance trades bytes for error', async () => {
  const fine = await encode('.distance=0.5');
  const coarse = await encode('.distance=6');
  expect(fine.length > 2 * coarse.length).toBe(true);
  expect((await errorOf(fine)) < (await errorOf(coarse))).toBe(true);
});

test('sharp chroma keeps thin coloured lines closer, and deringing keeps white clean', async () => {
  const lines = paint(64, 64, (x, y) => ((x + 2 * y) % 7 < 2 ? [255, 0, 0] : [0, 0, 255]));
  const lightOf = ({ data }) =>
    Array.from({ length: data.length / 3 }, (_, at) =>
      [0.21, 0.72, 0.07].reduce((sum, weight, c) => sum + weight * (data[3 * at + c] / 255) ** 2.2, 0),
    );
  const lightError = async (query) =>
    meanDifference(
      lightOf(await decode(await encode(`quality=95&.subsampling=420${query}`, await png(lines)))),
      lightOf(lines),
    );
  expect(await lightError('&.sharpChroma=true')).toBeLessThan(0.6 * (await lightError('')));

  const text = paint(64, 64, (x, y) => Array(3).fill(x % 11 === 3 || (x + y) % 13 === 0 ? 0 : 255));
  const dirt = async (query) =>
    (await decode(await encode(`quality=50${query}`, await png(text)))).data.reduce(
      (sum, value, at) => sum + (text.data[at] ? 255 - value : 0),
      0,
    );
  expect(await dirt('&.deringing=true')).toBeLessThan(0.6 * (await dirt('')));
});

test('effort 2 keeps full chroma for sharp colour, and halves it for a soft picture', async () => {
  const samplingOf = async (source) =>
    (await sharp(await encode('.effort=2', await png(source))).metadata()).chromaSubsampling;
  expect(await samplingOf(paint(64, 64, (x) => (x % 3 ? [255, 0, 0] : [0, 255, 0])))).toBe('4:4:4');
  expect(await samplingOf(paint(64, 64, (x, y) => [x, y, 100]))).toBe('4:2:0');
});

test.each([
  'huffman=standard&jpeg.progressive=true',
  'distance=1&quality=80',
  'color=gray&jpeg.subsampling=420',
  'color=xyb&jpeg.effort=0',
  `customTables=${table(300)}`,
  'customTables=1,2',
])('jpeg.%s is a 400', async (query) => {
  expectProblem(await server.transcode(photo, `format=jpeg&jpeg.${query}`), 400, 'invalid_option', /jpeg\./);
});

test('XMP that is too large for a segment is left out with a warning', async () => {
  const xmp = `<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/" dc:source="${'a'.repeat(70_000)}"/></rdf:RDF></x:xmpmeta>`;
  const { body, warnings } = await server.transcode(
    await toSharp(picture).withXmp(xmp).webp().toBuffer(),
    'format=jpeg&metadata=all',
  );
  expect(warnings).toEqual(['metadata_dropped']);
  expect((await sharp(body).metadata()).xmp).toBeUndefined();
});
