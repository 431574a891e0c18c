import { dataUrl } from './documents.js';
import { toSharp } from './pictures.js';

/** The RGBA that the browser shows for an SVG at this size. */
export async function drawnBy(page, file, { width, height }) {
  const data = await page.evaluate(
    async ([src, width, height]) => {
      const image = Object.assign(new globalThis.Image(), { src });
      await image.decode();
      const canvas = new globalThis.OffscreenCanvas(width, height).getContext('2d');
      canvas.drawImage(image, 0, 0, width, height);
      return btoa(
        Array.from(canvas.getImageData(0, 0, width, height).data, (value) => String.fromCharCode(value)).join(''),
      );
    },
    [dataUrl(file, 'image/svg+xml'), width, height],
  );
  return { data: Buffer.from(data, 'base64'), width, height, channels: 4 };
}

/** Counts the pixels that differ plainly. The blur forgives the smoothing of edges, and nothing as large as a letter. */
export async function wrongPixels(ours, theirs) {
  const [a, b] = await Promise.all(
    [ours, theirs].map((picture) => toSharp(picture).flatten({ background: 'white' }).blur(1.5).raw().toBuffer()),
  );
  let count = 0;
  for (let at = 0; at < a.length; at += 3) count += [0, 1, 2].some((c) => Math.abs(a[at + c] - b[at + c]) > 40);
  return count;
}
