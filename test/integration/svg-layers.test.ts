import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { readPackageFile } from '../../dist/workers/sandbox/glue.js';
import { PDFIUM_MODULE } from '../../dist/workers/sandbox/pdfium.js';
import { repair } from '../../dist/workers/sandbox/resvg-repairs.js';
import { useBrowser } from '../support/browser.js';
import { gif } from '../support/build.js';
import { svg } from '../support/documents.js';
import { drawnBy, wrongPixels } from '../support/drawings.js';
import { decode, pixel } from '../support/pictures.js';
import { expectNear, expectProblem, useServer, withServer } from '../support/service.js';

const folder = mkdtempSync(join(tmpdir(), 'pixelgate-'));
afterAll(() => rmSync(folder, { recursive: true }));
const server = useServer({ EXTRA_FORMATS: 'svg', STORE: join(folder, 'store') });
const openPage = useBrowser();

async function expectAsInChromium(context, cases) {
  const page = await openPage(context);
  for (const file of cases.map((body) => svg(body))) {
    const ours = await server.pixels(file, 'width=300');
    expect.soft(await wrongPixels(ours, await drawnBy(page, file, ours)), `${file}`).toBe(0);
  }
}

describe('what reaches past the canvas', () => {
  const disc = (attributes) => `<circle cx="70" cy="40" r="15" fill="red" ${attributes}/>`;
  const inner = (region) => `<filter id="f" filterUnits="userSpaceOnUse" ${region}><feFlood flood-color="blue"/>
    <feComposite in2="SourceAlpha" operator="arithmetic" k2="1" k3="-1"/></filter>`;

  test('is left out, and the rest is drawn as in Chromium', (context) =>
    expectAsInChromium(context, [
      disc('') + disc('opacity=".5" transform="translate(900)"') + disc('opacity=".5" transform="translate(0 -900)"'),
      disc('') + disc('filter="blur(1px)" transform="translate(-900)"'),
      `<marker id="m"><circle r="3"/></marker><path d="M9 9 900 900" stroke="blue" marker-end="url(#m)"/>`,
      `<g opacity=".9"><rect x="-900" y="-900" width="930" height="930"/>${disc('opacity=".9"')}</g>`,
      inner('x="-900" y="-700" width="2000" height="2000"') + disc('filter="url(#f)"'),
      disc('transform="translate(-90)" style="filter:drop-shadow(60px 0 blue)"'),
    ]));

  test('a small crop of a drawing with layers is that part of the whole', async () => {
    const file = svg(
      `${inner('width="100" height="60"')}<circle r="9" opacity=".5"/><g opacity=".9">${disc('filter="url(#f)"')}</g>`,
    );
    const whole = await server.pixels(file, 'width=1000');
    const part = await server.pixels(file, 'crop=80,36,10,8&width=100');
    for (const x of [10, 90]) expectNear(pixel(part, x, 40), pixel(whole, 800 + x, 400), 1);
    expect(pixel(part, 90, 40)[3]).toBeGreaterThan(200);
  });

  test('a size that is not whole cuts nothing off', async () => {
    const picture = await server.pixels(
      svg('<rect x="10" width=".4" height="9"/>', 'width="10.4" height="9"'),
      'width=200',
    );
    expect([190, 197].map((x) => pixel(picture, x, 9)[3])).toEqual([0, 255]);
  });

  test('no other build is repaired', () =>
    expect(() => repair(readPackageFile(PDFIUM_MODULE))).toThrow(/not the build/));
});

describe('a spread', () => {
  test('is as wide as in Chromium', (context) =>
    expectAsInChromium(
      context,
      [
        'radius="3"',
        'operator="dilate" radius="4"',
        'operator="dilate" radius="6 0"',
        'radius="1 5"',
        'radius="0"',
      ].map(
        (attributes) => `<filter id="f" x="-1" y="-1" width="3" height="3"><feMorphology ${attributes}/></filter>
          <g filter="url(#f)"><path d="M20 50 45 8 70 50z" fill="red"/><circle cx="65" cy="30" r="16" fill="blue" opacity=".6"/></g>`,
      ),
    ));

  test.each(['web', 'library'])('on a small icon is stored by the preset %s', async (preset) => {
    const icon = svg(
      `<filter id="f" x="0" y="0" width="24" height="24" filterUnits="userSpaceOnUse" color-interpolation-filters="sRGB">
        <feMorphology radius="2" operator="dilate" in="SourceAlpha"/><feOffset dy="1" result="e"/><feBlend in="SourceGraphic" in2="e"/>
      </filter><rect x="6" y="6" width="12" height="12" fill="#fc3" filter="url(#f)"/>`,
      'width="24" height="24"',
    );
    const { renditions } = (await server.post(`/v1/images?preset=${preset}`, icon)).json;
    const largest = await decode((await server.request((renditions.large ?? renditions.master).url)).body);
    // The shadow starts 4 units of 24 from the left, at 341 pixels of 2048.
    expect([338, 344].map((x) => pixel(largest, x, 1000)[3])).toEqual([0, 255]);
  });
});

describe('refusals', () => {
  test('of an upload to a preset name nothing that only the preset can change', () =>
    withServer(
      { EXTRA_FORMATS: 'svg', STORE: join(folder, 'small'), MAX_PIXELS: 1_000_000, MAX_FRAMES: 2 },
      async (small) => {
        const drawing = svg('');
        expectProblem(await small.transcode(drawing, 'width=2048'), 422, 'limit_exceeded', /Lower width or height/);
        const frames = gif(1, 1, Array(3).fill({ index: 0 }));
        for (const preset of ['web', 'library'])
          for (const file of [drawing, frames]) {
            const response = await small.post(`/v1/images?preset=${preset}`, file);
            expectProblem(response, 422, 'limit_exceeded', /Send a \w+ image, or use a preset/);
            expect(response.json.detail).not.toMatch(/lower|width|maxFrames/i);
          }
      },
    ));

  test.each([1, 33])('of %i huge drawings in a drawing leave the codec running', async (count) => {
    const huge = (id) => svg('<g opacity=".5"/>', `id="a${id}" width="16777216" height="16777216"`);
    const images = Array.from(
      { length: count },
      (_, id) => `<image width="1" height="1" href="data:image/svg+xml,${encodeURIComponent(huge(id))}"/>`,
    );
    const [refused, other] = await Promise.all([server.transcode(svg(images.join(''))), server.transcode(svg(''))]);
    expectProblem(refused, 422, 'limit_exceeded', /pixels in the pictures inside it/);
    expect(other.status).toBe(200);
    expect(await server.metric('worker_restarts_total{reason="crashed"}')).toBe(0);
  });
});
