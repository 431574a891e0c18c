import sharp from 'sharp';
import { expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { quadrants, scene } from '../support/pictures.js';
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
  expect(await page.textContent('#figures')).toMatch(/200 × 150.*SSIMULACRA 2 score8[0-2]\.\d.*ms/);
  expect(
    await page.$$eval('#viewer img', (images) =>
      Promise.all(images.map((image) => image.decode().then(() => image.naturalWidth))),
    ),
  ).toEqual([200, 200]);
  await page.getByLabel('How much of the original').press('Home');
  expect(await page.getAttribute('#viewer', 'style')).toContain('--split: 0%');
  const { stdout } = run(
    ['sh', '-c', `${await page.textContent('#curl')} --noproxy '*' && ls | wc -l && head -c4 ./*.webp`],
    { [file.name]: file.buffer },
  );
  expect(stdout.toString()).toBe('2\nRIFF');
});

test.for(['paste', 'drop'])('an image can come by %s, on a phone', async (type, context) => {
  const page = await visit(context, server.url, { viewport: { width: 360, height: 740 } });
  await page.locator('[name=format]').selectOption('jxl');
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
  await page.getByLabel('Width').fill('100');
  await page.getByRole('progressbar').waitFor();
  await page.keyboard.press('Escape');
  await page.getByText('Cancelled.').waitFor();
});

test('a cut JPEG passes the probe, and is never shown as accepted', async (context) => {
  const page = await visit(context, server.url);
  const file = await photo();
  await page.setInputFiles('#file', file);
  await done(page);
  await page.evaluate(() => {
    const verdict = document.querySelector('#verdict');
    window.verdicts = [];
    new MutationObserver(() => window.verdicts.push(verdict.textContent)).observe(verdict, { childList: true });
  });
  const cut = file.buffer.subarray(0, file.buffer.length / 2);
  await page.setInputFiles('#file', { ...file, buffer: cut });
  for (const view of ['Compare', 'Formats', 'Renditions']) {
    await page.getByRole('radio', { name: view }).check();
    await page
      .getByRole('alert')
      .getByText(/truncated_image/)
      .waitFor();
    expect(await page.textContent('#verdict')).toBe('Refused');
  }
  expect(await page.evaluate(() => window.verdicts)).not.toContain('Accepted');
});

test('the result follows the slider, and both halves zoom and pan together', async (context) => {
  const page = await visit(context, server.url);
  const file = await photo();
  await page.setInputFiles('#file', file);
  await done(page);
  expect(await page.inputValue('#amount')).toBe('84');
  await page.locator('#amount').fill('20');
  await done(page);
  const { body } = await server.transcode(file.buffer, 'format=webp&quality=20');
  const saved = Math.round(100 - (100 * body.length) / file.buffer.length);
  expect(await page.textContent('#figures')).toMatch(new RegExp(`kB${saved}% saved.*Quality20`));

  const placeOf = (id) => page.locator(id).boundingBox();
  const whole = await placeOf('#after');
  const x = whole.x + whole.width / 2 + 40;
  const y = whole.y + whole.height / 2;
  await page.mouse.move(x, y);
  await page.mouse.wheel(0, -800);
  await page.locator('#pane.zoomed').waitFor();
  const zoomed = await placeOf('#after');
  expect(zoomed.width).toBeCloseTo(whole.width * 1.5 ** 4, 0);
  expect((x - zoomed.x) / zoomed.width).toBeCloseTo(0.6, 2);
  await page.mouse.down();
  await page.mouse.move(x + 30, y + 20);
  await page.mouse.up();
  expect(await placeOf('#after')).toEqual({ ...zoomed, x: zoomed.x + 30, y: zoomed.y + 20 });
  expect(await placeOf('#before')).toEqual(await placeOf('#after'));
  await page.getByRole('button', { name: 'Whole' }).click();
  expect(await placeOf('#before')).toEqual(whole);
});

test('a click sets the focal point, and formats and renditions are shown side by side', async (context) => {
  const page = await visit(context, server.url);
  const picture = quadrants(400, 200);
  await page.getByLabel('Width').fill('100');
  await page.setInputFiles('#file', { name: 'a.png', mimeType: 'image/png', buffer: await WRITERS.png(picture) });
  await done(page);
  await page.locator('[name=format]').selectOption('png');
  await page.locator('#focusPicker').click({ position: { x: 3, y: 30 } });
  await done(page);
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Download').click()]);
  const { data, info } = await sharp(await download.path())
    .raw()
    .toBuffer({ resolveWithObject: true });
  expect(info).toMatchObject({ width: 100, height: 100 });
  // A crop from the centre would have the right-hand colour here.
  expect([...data.subarray(90 * info.channels).subarray(0, 3)]).toEqual([...picture.data.subarray(0, 3)]);

  const widthsIn = (id) =>
    page.$$eval(`${id} img`, (images) =>
      Promise.all(images.map((image) => image.decode().then(() => image.naturalWidth))),
    );
  await page.getByRole('radio', { name: 'Formats' }).check();
  await done(page);
  expect(await widthsIn('#formats')).toEqual([100, 100, 100, 100]);
  expect(await page.textContent('#formats')).toMatch(/JPEG.*score \d+.*WebP.*JPEG XL.*AVIF.*(saved|larger).*score \d+/);
  await page.getByRole('radio', { name: 'Renditions' }).check();
  await done(page);
  expect(await widthsIn('#renditions')).toEqual([320, 400, 400, 400]);
  await page.getByLabel('Preset').selectOption('library');
  await done(page);
  expect(await page.textContent('#renditions')).toMatch(/masterPNG, 400 × 200.*private.*thumbnail/);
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

test('the reference works offline, on a dark phone, and takes a file before any option', async (context) => {
  const phone = { viewport: { width: 360, height: 740 }, isMobile: true, colorScheme: 'dark' };
  const page = await visit(context, `${server.url}/docs`, phone);
  await page.getByText('Make a clean image').click();
  await page.setInputFiles('input[type=file]', await photo());
  expect(await page.locator('tr[data-param-name]').count()).toBe(4);
  const topOf = async (selector) => (await page.locator(selector).first().boundingBox()).y;
  expect(await topOf('input[type=file]')).toBeLessThan(await topOf('tr[data-param-name]'));
  await page.getByRole('button', { name: /Show all/ }).click();
  await page.getByText('jpeg.effort').first().waitFor();
  await page.getByPlaceholder('maxBytes').fill('20KB');
  await page.getByRole('button', { name: 'Execute' }).click();
  await page.locator('.live-responses-table img').waitFor();
  expect(await page.textContent('.request-url pre')).toBe(`${server.url}/v1/transcode?maxBytes=20KB`);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  expect(
    (
      await sharp(await page.screenshot())
        .greyscale()
        .stats()
    ).channels[0].mean,
  ).toBeLessThan(128);
});

test('the policy is strict, and a setting turns the page off', async () => {
  expect((await server.request('/')).headers['content-security-policy']).toMatch(/^(?!.*unsafe)default-src 'none'/);
  await withServer({ PLAYGROUND: false }, async (off) => expect((await off.request('/')).status).toBe(404));
});
