// Upload widgets from npm, in Chromium, on another origin: at their defaults, and as docs/uploads.md sets them up.
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { freePort } from '../support/daemons.js';
import { scene } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { ROOT, until } from '../support/server.js';
import { useServer } from '../support/service.js';

const KEY = { headers: { 'x-api-key': 'k' } };
const UPPY = {
  script: 'uppy/dist/uppy.min.js',
  style: 'uppy/dist/uppy.min.css',
  names: '{ Uppy, Dashboard, XHRUpload, Tus }',
};
const uppyWith = (plugin) =>
  `new Uppy({ autoProceed: true }).use(Dashboard, { target: '#upload', inline: true }).use(${plugin})`;
const WIDGETS = {
  Dropzone: {
    script: 'dropzone/dist/dropzone-min.js',
    style: 'dropzone/dist/dropzone.css',
    bare: `new Dropzone('#upload', { url: ticket.url })`,
  },
  FilePond: {
    script: 'filepond/dist/filepond.js',
    style: 'filepond/dist/filepond.css',
    bare: `FilePond.create(document.querySelector('#upload'), { allowMultiple: true, server: ticket.url })`,
  },
  'Uppy with XHR': { ...UPPY, bare: uppyWith('XHRUpload, { endpoint: ticket.url }') },
  'Uppy with tus': { ...UPPY, bare: uppyWith('Tus, { endpoint: ticket.tusUrl }') },
};

const STORE = mkdtempSync(join(tmpdir(), 'pixelgate-'));
const site = createServer((_request, response) =>
  response.setHeader('content-type', 'text/html').end('<!doctype html><meta charset="utf-8"><div id="upload"></div>'),
);
let origin, photos;
beforeAll(async () => {
  await once(site.listen(0, '127.0.0.1'), 'listening');
  origin = `http://127.0.0.1:${site.address().port}`;
  const photo = async (width) => ({
    name: `é ${width}.jpg`,
    mimeType: 'image/jpeg',
    buffer: await WRITERS.jpeg(await scene(width, 300)),
  });
  photos = await Promise.all([400, 500, 600].map(photo));
});
afterAll(() => {
  site.close().closeAllConnections();
  rmSync(STORE, { recursive: true });
});
const server = useServer(async () => {
  const PORT = await freePort();
  return { PORT, STORE, API_KEYS: 'k', CORS_ORIGINS: origin, PUBLIC_URL: `http://127.0.0.1:${PORT}` };
});
const openPage = useBrowser();

describe.each(Object.entries(WIDGETS))('%s', (name, { script, style, names, bare }) => {
  async function upload(context, owner, code, files) {
    const ticket = (await server.post('/v1/tickets', JSON.stringify({ owner, uses: 4 }), KEY)).json;
    const page = await openPage(context);
    await page.goto(origin);
    await page.addStyleTag({ path: join(ROOT, 'node_modules', style) });
    await page.addScriptTag({ path: join(ROOT, 'node_modules', script) });
    await page.evaluate(
      `{ const ticket = ${JSON.stringify(ticket)}; ${names ? `const ${names} = window.Uppy;` : ''} ${code}; 0 }`,
    );
    await page.locator('input[type=file]').first().setInputFiles(files);
    const listed = async () => (await server.request(`/v1/images?${new URLSearchParams({ owner })}`, KEY)).json.images;
    await until(async () => (await listed()).length === 3);
    expect((await listed()).map(({ source }) => source.width).sort()).toEqual([400, 500, 600]);
    return page;
  }

  test('uploads several files at its defaults', async (context) => {
    const page = await upload(context, `bare ${name}`, bare, photos);
    const done = '.dz-success, [data-filepond-item-state=processing-complete], .uppy-Dashboard-Item.is-complete';
    await until(async () => (await page.locator(done).count()) === 3);
  });

  test('shows why a large file was refused, and uploads the rest', async (context) => {
    const [, code] = new RegExp(`### ${name}\\n\\n\`\`\`js\\n(.*?)\`\`\``, 's').exec(
      readFileSync(join(ROOT, 'docs/uploads.md'), 'utf8'),
    );
    const junk = { name: 'notes.jpg', mimeType: 'image/jpeg', buffer: Buffer.alloc(8_000_000, 'not a picture ') };
    const { detail } = (await server.post('/v1/images', junk.buffer, KEY)).json;
    const page = await upload(context, name, code, [junk, ...photos]);
    const shown = page.getByText(detail, { exact: true }).or(page.locator(`[aria-label=${JSON.stringify(detail)}]`));
    await shown.first().waitFor({ state: 'attached' });
  });
});
