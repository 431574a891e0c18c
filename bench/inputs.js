// The files that Pixelgate and sharp are compared on, by kind.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { identify } from '../dist/src/image/formats/identify.js';
import { scene, toSharp } from '../test/support/pictures.js';

/** Each kind is taken from its own subfolder, if the folder has one. */
const KINDS = {
  jpeg: { format: 'jpeg', subfolder: 'photos', megapixels: [7.9, 16.5] },
  png: { format: 'png', subfolder: 'lossless', megapixels: [2, 4] },
  heic: { format: 'heic', subfolder: 'heic/devices', megapixels: [7.9, 16.5] },
  screenshot: { format: 'png', subfolder: 'screens', megapixels: [0.3, 6], needsSubfolder: true },
  gif: { format: 'gif', subfolder: 'gif/real', megapixels: [0.05, 1], leastFrames: 10 },
};

/** Published screenshots have mostly been through an optimiser, and those that people upload have not. */
async function withPlainScreenshots(files) {
  return { ...files, plainScreenshot: await Promise.all(files.screenshot.map((file) => sharp(file).png().toBuffer())) };
}

function suits(file, { format, megapixels: [least, most], leastFrames = 1 }) {
  try {
    const info = identify(file);
    const megapixels = (info.width * info.height) / 1e6;
    return info.format === format && megapixels >= least && megapixels <= most && info.frames >= leastFrames;
  } catch {
    return false;
  }
}

export function findInputs(folder) {
  const paths = readdirSync(folder, { recursive: true })
    .filter((path) => /\.(jpe?g|png|gif|hei[cf])$/i.test(path))
    .sort();
  const filesOf = (kind) => {
    const own = paths.filter((path) => path.startsWith(`${kind.subfolder}/`));
    const files = (own.length > 0 || kind.needsSubfolder ? own : paths).map((path) => readFileSync(join(folder, path)));
    return files.filter((file) => suits(file, kind));
  };
  return withPlainScreenshots(Object.fromEntries(Object.entries(KINDS).map(([name, kind]) => [name, filesOf(kind)])));
}

/** Nothing here can write a HEIC, so its rows are left out. */
export async function generateInputs() {
  const pictures = await Promise.all([scene(3264, 2448), scene(4032, 3024, 2), scene(2048, 1536, 3)]);
  const lines = Array.from(
    { length: 50 },
    (_, line) => `<text x="20" y="${20 * line}">Line ${line ** 5} of a page</text>`,
  );
  const page = `<svg width="1600" height="1000"><rect width="100%" height="100%" fill="white"/>${lines.join('')}</svg>`;
  const frames = await Promise.all(
    Array.from({ length: 20 }, async (_, seed) =>
      toSharp(await scene(320, 240, seed))
        .png()
        .toBuffer(),
    ),
  );
  return withPlainScreenshots({
    jpeg: await Promise.all(pictures.slice(0, 2).map((picture) => toSharp(picture).jpeg({ quality: 92 }).toBuffer())),
    png: [await toSharp(pictures[2]).png({ adaptiveFiltering: true }).toBuffer()],
    heic: [],
    screenshot: [await sharp(Buffer.from(page)).removeAlpha().png({ compressionLevel: 9 }).toBuffer()],
    gif: [
      await sharp(frames, { join: { animated: true } })
        .gif()
        .toBuffer(),
    ],
  });
}
