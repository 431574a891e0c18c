import { join } from 'node:path';
import { expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { freePort } from '../support/daemons.js';
import { scene, toSharp } from '../support/pictures.js';
import { ROOT, startServer, until } from '../support/server.js';
import { inScratchFolder, needs } from '../support/tools.js';

const openPage = useBrowser();
const fileOf = async (name, image) => ({ name, mimeType: 'image/jpeg', buffer: await image.jpeg().toBuffer() });

test('the example goes from a ticket to a gallery, and on to a block and an erase', (context) => {
  needs(context, 'chromium');
  return inScratchFolder(async (STORE) => {
    const PORT = await freePort();
    const command = [
      'env',
      `IMAGES_PORT=${await freePort()}`,
      process.execPath,
      join(ROOT, 'examples/gallery/start.js'),
    ];
    const server = await startServer({ PORT, STORE }, { command });
    try {
      const page = await openPage(context);
      const faults = [];
      page.on('pageerror', (error) => faults.push(error.message));
      let letPicturesLoad;
      const mayLoad = new Promise((resolve) => (letPicturesLoad = resolve));
      await page.route(/\/v1\/images\/\w+\/\w+$/, (route) => mayLoad.then(() => route.continue()).catch(() => {}));
      await page.goto(`http://127.0.0.1:${PORT}`);
      const choose = (...files) => page.locator('input[type=file]').first().setInputFiles(files);
      const pictures = page.locator('#photos img');
      const untilCount = (locator, count) =>
        until(async () => (await locator.count()) === count, `${count} of ${locator}`);

      const wide = await scene(1600, 900);
      await choose(
        await fileOf('wide.jpg', toSharp(wide)),
        await fileOf('tall.jpg', toSharp(await scene(900, 1200, 2)).flip()),
      );
      await untilCount(pictures, 2);
      expect(await pictures.first().getAttribute('style')).toContain('data:image/png');
      letPicturesLoad();
      const loaded = () =>
        pictures.evaluateAll((all) => all.filter((image) => image.naturalWidth > 0).map((image) => image.currentSrc));
      await until(async () => (await loaded()).length === 2);
      // A column is 300 pixels wide, and the tall picture's thumbnail has only 240.
      expect((await loaded()).map((url) => url.split('/').pop()).sort()).toEqual(['medium', 'thumbnail']);

      const wideFigure = page.locator('figure:has(img[width="1600"])');
      await wideFigure.getByRole('button', { name: 'Keep' }).click();
      await wideFigure.getByText('Holiday').waitFor();
      await wideFigure.getByRole('button', { name: 'Block' }).click();
      await untilCount(pictures, 1);
      await choose(await fileOf('<b>copy.jpg', toSharp(wide).resize(700)));
      await page.getByText('<b>copy.jpg: This picture has been blocked.').waitFor();

      const stranger = await fetch(`http://127.0.0.1:${PORT}/photos`);
      expect((await stranger.json()).images).toEqual([]);
      await page.getByRole('button', { name: 'Erase all my photos' }).click();
      await untilCount(pictures, 0);
      expect(faults).toEqual([]);
    } finally {
      await server.stop('SIGTERM');
    }
  });
});
