// Runs every command and snippet of the manual, and then tries in Chromium the apps that its guides build.
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { startBucket } from '../support/daemons.js';
import { scannedPdf } from '../support/documents.js';
import { blocksOf, PAGES, Reader } from '../support/manual.js';
import { scene } from '../support/pictures.js';
import { WRITER_TOOLS, WRITERS } from '../support/samples.js';
import { BIN, until } from '../support/server.js';
import { inScratchFolder, needs } from '../support/tools.js';

/** These need a container engine or a cluster; docker.test.ts checks the files that they use. */
const NOT_RUN = /^(docker|kubectl) /;
/** widgets.test.ts runs these in a browser, and links.test.ts runs the Python. */
const RUN_ELSEWHERE = /^(new (Dropzone|Uppy)|FilePond\.|import base64)/;

const openPage = useBrowser();
let files;

async function readersFiles() {
  const photo = await scene(1200, 900);
  const small = await scene(240, 180, 2);
  const jpeg = await WRITERS.jpeg(photo);
  return {
    'photo.jpg': jpeg,
    'photo.heic': await WRITERS.heic(photo),
    'photos/beach.jpg': await WRITERS.jpeg(small),
    'photos/chart.png': await WRITERS.png(small),
    'report.pdf': scannedPdf(small),
  };
}

/** Uploads a HEIC and a file that is no image, and gives the picture that a screen of this density loaded. */
async function tryGallery(context, reader, deviceScaleFactor) {
  const page = await openPage(context, { deviceScaleFactor });
  await page.goto(reader.urlOf(3000), { waitUntil: 'networkidle' });
  const pictures = page.getByAltText('An uploaded photo');
  const before = await pictures.count();
  await page.setInputFiles('input', { name: 'a.heic', mimeType: 'image/heic', buffer: files['photo.heic'] });
  await until(async () => (await pictures.count()) === before + 1);
  await page.setInputFiles('input', { name: 'a.jpg', mimeType: 'image/jpeg', buffer: Buffer.from('%PDF-1.4') });
  await page.getByRole('alert').getByText(/PDF/).waitFor();
  const url = await pictures.first().evaluate((image) => image.decode().then(() => image.currentSrc));
  return sharp(await (await fetch(url)).arrayBuffer()).metadata();
}

const AFTERWARDS = {
  async 'docs/getting-started.md'(context, reader) {
    expect(await tryGallery(context, reader, 1)).toMatchObject({ format: 'webp', width: 320 });
    expect(await tryGallery(context, reader, 3)).toMatchObject({ format: 'webp', width: 1024 });
  },
  async 'docs/recipes/nextjs.md'(context, reader) {
    expect((await tryGallery(context, reader, 2)).width).toBe(640);
  },
  async 'docs/settings.md'(_context, reader) {
    await reader.node(BIN, 'transcode', 'photos/beach.jpg', '-o', 'beach.webp');
    await expect(reader.node(BIN, 'probe', 'beach.webp')).rejects.toThrow('Use one of: jpeg, png, heic');
  },
  async 'docs/library.md'(_context, reader) {
    const script = `
      import { openAsBlob } from 'node:fs'; import { handle } from './snippet1.mjs'; import { imageById } from './snippet4.mjs';
      for (const path of ['photo.heic', 'report.pdf']) {
        const body = new FormData();
        body.set('photo', await openAsBlob(path));
        const response = await handle(new Request('http://app.example', { method: 'POST', body }));
        console.log(response.status, response.headers.get('content-type'));
      }
      const stored = await fetch('${reader.urlOf(8080)}/v1/images', { method: 'POST', body: await openAsBlob('photo.jpg') });
      console.log((await imageById((await stored.json()).id)).preset);`;
    expect(await reader.node('--input-type=module', '-e', script)).toBe('200 image/webp\n415 application/json\nweb');
  },
};

async function bucketVariables(context) {
  const bucket = await startBucket();
  context.onTestFinished(() => bucket.stop());
  return bucket.settings('');
}

test.for(PAGES.filter((page) => blocksOf(page).some(({ language }) => language !== 'text')))(
  'a reader can follow %s',
  { timeout: 400_000 },
  async (page, context) => {
    needs(context, 'bash', 'curl', 'jq', 'openssl', ...WRITER_TOOLS.heic);
    if (page.endsWith('cdn.md')) needs(context, 'varnishd');
    files ??= await readersFiles();
    const variables = page === 'docs/cli.md' ? await bucketVariables(context) : {};
    await inScratchFolder(async (folder) => {
      const reader = await Reader.open(folder, page, files, variables);
      try {
        await reader.follow(({ code }) => NOT_RUN.test(code) || RUN_ELSEWHERE.test(code));
        await AFTERWARDS[page]?.(context, reader);
      } finally {
        await reader.close();
      }
    });
  },
);
