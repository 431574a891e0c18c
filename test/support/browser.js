import { chromium } from 'playwright-core';
import { afterAll } from 'vitest';
import { findTool, needs } from './tools.js';

/** Gives a function that opens a page in the system's Chromium, which can reach nothing but loopback. */
export function useBrowser(flags = []) {
  let launched;
  afterAll(async () => (await launched)?.close());
  return async (context, options) => {
    needs(context, 'chromium');
    launched ??= chromium.launch({
      executablePath: findTool('chromium'),
      args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', '--force-color-profile=srgb', ...flags],
    });
    const page = await (await launched).newPage(options);
    context.onTestFinished(() => page.close());
    return page;
  };
}

/** The RGBA that the browser shows for a file. */
export async function shownBy(page, file) {
  const { data, width, height } = await page.evaluate(async (bytes) => {
    const { createImageBitmap, OffscreenCanvas } = globalThis;
    const bitmap = await createImageBitmap(
      new Blob([Uint8Array.from(atob(bytes), (character) => character.charCodeAt(0))]),
    );
    const canvas = new OffscreenCanvas(bitmap.width, bitmap.height).getContext('2d');
    canvas.drawImage(bitmap, 0, 0);
    const pixels = canvas.getImageData(0, 0, bitmap.width, bitmap.height).data;
    return {
      data: btoa(Array.from(pixels, (value) => String.fromCharCode(value)).join('')),
      width: bitmap.width,
      height: bitmap.height,
    };
  }, file.toString('base64'));
  return { data: Buffer.from(data, 'base64'), width, height, channels: 4 };
}
