import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { bytes } from '../support/build.js';
import { pdf, pdfImage, pdfStream, scannedPdf } from '../support/documents.js';
import { decode, meanDifference, pixel, scene } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { BIN, until } from '../support/server.js';
import { expectProblem, useServer, withServer } from '../support/service.js';
import { make, needs, run } from '../support/tools.js';

const folder = mkdtempSync(join(tmpdir(), 'pixelgate-'));
afterAll(() => rmSync(folder, { recursive: true }));
const PRESETS = join(folder, 'presets.json');
writeFileSync(PRESETS, JSON.stringify({ pages: { first: { width: 100 }, second: { width: 100, frame: 1 } } }));
const server = useServer({ EXTRA_FORMATS: 'pdf', STORE: join(folder, 'store'), PRESETS });

const FONT = '/Resources << /Font << /F << /Type /Font /Subtype /Type1 /BaseFont /Helvetica >> >> >>';
const SHAPES = '1 0 0 rg 0 0 96 72 re f 0 0 1 rg 120 96 m 216 96 l 168 140 l f 0 g BT /F 18 Tf 110 40 Td (Page) Tj ET';
const page = (entries = '', content = SHAPES) => ({ entries: `/MediaBox [0 0 240 144] ${FONT} ${entries}`, content });
const TWO_PAGES = pdf([page(), { entries: '/MediaBox [0 0 48 96]', content: '0 1 0 rg 0 0 48 96 re f' }]);
const inPoppler = (file, flags) =>
  decode(make(`pdftoppm -png -singlefile -cropbox ${flags} in.pdf out`, { 'in.pdf': file }, 'out.png'));
const withQpdf = (flags, file = TWO_PAGES) => make(`qpdf ${flags} in.pdf out.pdf`, { 'in.pdf': file }, 'out.pdf');

async function expectLikePoppler(file, query, flags) {
  const [ours, theirs] = await Promise.all([server.pixels(file, query), inPoppler(file, flags)]);
  expect(ours).toMatchObject({ width: theirs.width, height: theirs.height, channels: 3 });
  // The two have different fonts and smooth edges differently. A blank page differs by more than 30.
  expect(meanDifference(ours.data, theirs.data)).toBeLessThan(1.5);
}

test.for([
  '',
  '/Rotate 90',
  '/Rotate 180',
  '/Rotate -90 /CropBox [24 48 216 144]',
  '/CropBox [48 0 240 120]',
  '/Annots [<< /Subtype /Stamp /F 4 /Rect [120 0 240 24] /AP << /N 3 0 R >> >>]',
])('a page with %j is drawn as Poppler draws it', async (entries, context) => {
  needs(context, 'pdftoppm');
  const stamp = pdfStream('0 1 0 rg 0 0 1 1 re f', '/Subtype /Form /BBox [0 0 1 1]');
  await expectLikePoppler(pdf([page(entries)], { objects: [stamp] }), '', '-r 150');
});

test('a crop box counts only as far as it lies on the page, as ISO 32000 says', async () =>
  expect(await server.probe(pdf([page('/CropBox [48 0 999 120]')]))).toMatchObject({ width: 400, height: 250 }));

test('it is drawn at the size and the crop that are asked for', async (context) => {
  needs(context, 'pdftoppm');
  // Each has its own stand-in for Helvetica, which is all that a close view of the text would show.
  const file = pdf([page('', SHAPES.replace(/BT.*/, ''))]);
  await expectLikePoppler(file, 'width=2000', '-r 600');
  await expectLikePoppler(file, 'crop=150,50,200,200&width=400', '-r 300 -x 300 -y 100 -W 400 -H 400');
});

test('a scan that holds a JPEG is drawn as Poppler draws it', async (context) => {
  needs(context, 'pdftoppm');
  const picture = await scene(500, 300);
  const file = scannedPdf(picture, pdfImage(picture, await WRITERS.jpeg(picture), 'DCTDecode'));
  const [ours, theirs] = await Promise.all([server.pixels(file), inPoppler(file, '-r 150')]);
  expect(meanDifference(ours.data, picture.data)).toBeLessThanOrEqual(meanDifference(theirs.data, picture.data) + 0.1);
});

test('each page has its own size, in a probe, a transcode and a preset', async () => {
  expect(await server.probe(TWO_PAGES)).toMatchObject({
    format: 'pdf',
    mime: 'application/pdf',
    width: 500,
    height: 300,
    frames: 2,
    codec: { version: '1.4', widthPoints: 240, density: 150, unknown: ['pictures', 'fonts', 'drawingTime'] },
    warnings: [{ code: 'first_frame_only' }],
    output: { format: 'jpeg' },
  });
  const second = await server.pixels(TWO_PAGES, 'frame=1');
  expect(second).toMatchObject({ width: 100, height: 200, warnings: [] });
  expect(pixel(second, 50, 50)).toEqual([0, 255, 0]);
  expectProblem(await server.transcode(TWO_PAGES, 'frame=2'), 400, 'invalid_option', /from 0 to 1/);
  const { renditions } = (await server.post('/v1/images?preset=pages', TWO_PAGES)).json;
  expect(renditions).toMatchObject({ first: { height: 60 }, second: { height: 200 } });
});

test('a password is named; a file that only restricts its use, is compressed, or has bytes round it is as a plain one', async (context) => {
  needs(context, 'qpdf');
  const locked = withQpdf('--encrypt user owner 256 --');
  expectProblem(await server.transcode(locked), 422, 'unsupported_feature', /password/);
  expectProblem(await server.post('/v1/probe', locked), 422, 'unsupported_feature', /password/);
  const plain = (await server.transcode(TWO_PAGES, 'format=qoi')).body;
  const restricted = make(
    ['qpdf', '--encrypt', '', 'owner', '256', '--print=none', '--', 'in', 'out'],
    { in: TWO_PAGES },
    'out',
  );
  const linear = withQpdf('--linearize --object-streams=generate');
  for (const file of [restricted, linear, bytes('\xef\xbb\xbf', '\r\n'.repeat(99), TWO_PAGES, Buffer.alloc(999))])
    expect((await server.transcode(file, 'format=qoi')).body).toEqual(plain);
  expectProblem(await server.transcode(linear.subarray(0, -300)), 422, 'truncated_image');
});

test('scripts, actions and attachments do nothing, and none of them reaches the output', async () => {
  const requests = [];
  const origin = createServer((request, response) => response.end(requests.push(request.url) && TWO_PAGES)).listen(
    0,
    '127.0.0.1',
  );
  await once(origin, 'listening');
  onTestFinished(() => origin.close().closeAllConnections());
  const url = `http://127.0.0.1:${origin.address().port}`;
  const active = pdf([page(`/AA << /O << /S /SubmitForm /F (${url}/form) >> >>`)], {
    objects: [pdfStream('an attached secret', '/Type /EmbeddedFile')],
    catalog: `/OpenAction << /S /JavaScript /JS (for(;;) this.submitForm("${url}/script")) >> /Names << /EmbeddedFiles << /Names [(a) << /EF << /F 3 0 R >> >>] >> >>`,
  });
  const query = 'format=png&metadata=all';
  expect((await server.transcode(active, query)).body).toEqual((await server.transcode(pdf([page()]), query)).body);
  expect(requests).toEqual([]);

  await withServer({ EXTRA_FORMATS: 'pdf', SOURCE_ORIGINS: url }, async (own) =>
    expect((await own.request(`/v1/probe?url=${url}/file&frame=1`)).json).toMatchObject({ width: 100, frames: 2 }),
  );
});

function drawing(data, entries = '') {
  const form = pdfStream(data, `/Subtype /Form /BBox [0 0 240 144] ${entries}`);
  return pdf([{ entries: '/MediaBox [0 0 240 144] /Resources << /XObject << /X 3 0 R >> >>', content: '/X Do' }], {
    objects: [form],
  });
}

test('a page that is too large, or unpacks to too much, is refused, and the next job runs', () =>
  withServer({ EXTRA_FORMATS: 'pdf', JOB_MEMORY_BYTES: '128MiB' }, async (small) => {
    const poster = pdf([{ entries: '/MediaBox [0 0 14400 14400]' }]);
    expectProblem(await small.transcode(poster), 422, 'limit_exceeded', /output/);
    expect((await small.transcode(poster, 'width=99')).status).toBe(200);
    const bomb = drawing(deflateSync(deflateSync(Buffer.alloc(2e8, ' '))), '/Filter [/FlateDecode /FlateDecode]');
    expectProblem(await small.transcode(bomb), 422, 'limit_exceeded', /JOB_MEMORY_BYTES/);
    expectProblem(await small.transcode('%PDF-1.7\nnothing\n%%EOF'), 422, 'malformed_image', /PDF/);
    expect((await small.transcode(TWO_PAGES)).status).toBe(200);
  }));

test('a page that takes minutes to draw is stopped at the deadline', () =>
  withServer({ EXTRA_FORMATS: 'pdf', JOB_TIMEOUT_MS: 2000 }, async (hasty) => {
    const slow = drawing('0 0 m 240 144 l 0 144 l f '.repeat(20_000));
    expectProblem(await hasty.transcode(slow, 'width=3000&format=qoi'), 504, 'deadline_exceeded');
    await until(async () => (await hasty.metric('jobs_running')) === 0);
  }));

test('the command line finds PDFs in a folder, and probes them, only where they are on', () => {
  const probe = (formats) =>
    run(['env', `PIXELGATE_EXTRA_FORMATS=${formats}`, process.execPath, BIN, 'probe', '.'], { 'a.PDF': TWO_PAGES });
  expect(probe('PDF').stdout.toString()).toMatch('pdf 500x300, 2 frames');
  expect(probe('').stderr.toString()).toMatch('no images');
});
