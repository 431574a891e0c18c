import { expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { scene } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { useServer, withServer } from '../support/service.js';
import { needs, run } from '../support/tools.js';

const server = useServer({ MAX_SIDE: 2000 });
const openPage = useBrowser();
const photo = async (name = 'photo.jpg', width = 400) => ({
  name,
  mimeType: 'image/jpeg',
  buffer: await WRITERS.jpeg(await scene(width, 300)),
});
const done = (page) => page.getByRole('status').getByText('Done.').waitFor();

/** Fails the test on a script error, a refusal by the page's policy, or a request to anywhere else. */
async function visit(context, url, options) {
  const page = await openPage(context, options);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
  page.on(
    'request',
    (request) =>
      request.url().includes(new URL(url).origin) || request.url().startsWith('data:') || faults.push(request.url()),
  );
  context.onTestFinished(() => expect(faults).toEqual([]));
  await page.goto(url);
  return page;
}

test('an image is probed, converted and compared, its name stays text, and the curl command works', async (context) => {
  needs(context, 'curl');
  const page = await visit(context, server.url);
  const file = await photo(`-<img src=x onerror=alert(1)>'$(touch a)".jpg`);
  await page.getByLabel('Width').fill('200');
  await page.getByLabel('Aim for').selectOption('target');
  await page.setInputFiles('#file', file);
  await done(page);
  expect(await page.textContent('#name')).toEqual(file.name);
  expect(await page.textContent('#verdict')).toBe('Accepted');
  expect(await page.textContent('#figures')).toMatch(/200 × 150.*SSIMULACRA 28[0-2]\.\d.*ms/);
  expect(
    await page.$$eval('#viewer img', (images) =>
      Promise.all(images.map((image) => image.decode().then(() => image.naturalWidth))),
    ),
  ).toEqual([200, 200]);
  await page.getByRole('slider').press('Home');
  expect(await page.getAttribute('#viewer', 'style')).toContain('--split: 0%');
  const { stdout } = run(
    ['sh', '-c', `${await page.textContent('#curl')} --noproxy '*' && ls | wc -l && head -c4 ./*.webp`],
    { [file.name]: file.buffer },
  );
  expect(stdout.toString()).toBe('2\nRIFF');
});

test.for(['paste', 'drop'])('an image can come by %s, on a phone', async (type, context) => {
  const page = await visit(context, server.url, { viewport: { width: 360, height: 740 } });
  await page.getByLabel('Format').selectOption('jxl');
  await page.evaluate(
    ([type, bytes]) => {
      const data = new DataTransfer();
      data.items.add(new File([new Uint8Array(bytes)], `${'long'.repeat(40)}.jpg`));
      document.dispatchEvent(
        type === 'paste'
          ? new ClipboardEvent(type, { clipboardData: data })
          : new DragEvent(type, { dataTransfer: data }),
      );
    },
    [type, [...(await photo()).buffer]],
  );
  await done(page);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
});

test('refusals are told plainly, and Escape cancels', async (context) => {
  const page = await visit(context, server.url);
  await page.setInputFiles('#file', { name: 'a.jpg', mimeType: 'image/jpeg', buffer: Buffer.from('%PDF-1.4') });
  await page.getByRole('alert').getByText(/PDF/).waitFor();
  await page.setInputFiles('#file', await photo('wide.jpg', 2100));
  await page
    .getByRole('alert')
    .getByText(/MAX_SIDE/)
    .waitFor();
  expect(await page.textContent('#verdict')).toBe('Refused');
  await page.route('**/v1/**', () => {});
  await page.getByLabel('Width').press('Enter');
  await page.getByRole('progressbar').waitFor();
  await page.keyboard.press('Escape');
  await page.getByText('Cancelled.').waitFor();
});

test('with keys it asks for one, and keeps it out of the command', (context) =>
  withServer({ API_KEYS: 's3cret' }, async ({ url }) => {
    const page = await visit(context, url);
    await page.setInputFiles('#file', await photo());
    await page
      .getByRole('alert')
      .getByText(/API key/)
      .waitFor();
    await page.keyboard.type('s3cret\n');
    await done(page);
    expect(await page.textContent('#curl')).toMatch(/^(?!.*s3cret).*Bearer \$PIXELGATE_KEY/);
  }));

test('the reference works offline', async (context) => {
  const page = await visit(context, `${server.url}/docs`);
  await page.getByText('Make a clean image').click();
  await page.getByText('jpeg.effort').first().waitFor();
});

test('the policy is strict, and a setting turns the page off', async () => {
  expect((await server.request('/')).headers['content-security-policy']).toMatch(/^(?!.*unsafe)default-src 'none'/);
  await withServer({ PLAYGROUND: false }, async (off) => expect((await off.request('/')).status).toBe(404));
});
