// The public corpus, through its own checker.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { maxDifference, meanDifference } from '../support/pictures.js';
import { useServer } from '../support/service.js';
import { CORPUS, corpusFile, make, needs } from '../support/tools.js';

const server = useServer({ WORKERS: 2, JOB_TIMEOUT_MS: 120_000 });

/** Rows whose expected colours were computed by a decoder that misreads the file. Each is checked another way below. */
const WRONG_ROWS = {
  // ImageMagick puts the alpha plane in the green channel, and the row holds that green ladder on black as grey.
  'reported/minisblack-2c-8b-alpha.tiff': async (file) => {
    const planes = make('tiffcp -c none in.tif out.tif', { 'in.tif': file }, 'out.tif').subarray(8, 8 + 2 * 64 * 64);
    const { data } = await server.pixels(file);
    const premultiplied = Array.from({ length: 64 * 64 }, (_, at) =>
      Math.round((data[4 * at] * data[4 * at + 3]) / 255),
    );
    const alpha = data.filter((_, at) => at % 4 === 3);
    expect(maxDifference([...premultiplied, ...alpha], planes)).toBeLessThanOrEqual(1);
  },
  // Chromium cannot open this one, so the row still has sharp's alpha at video levels. Its 10-bit twin has Chromium's.
  'avif/link-u/plum-blossom-small.profile2.12bpc.yuv422.alpha-limited.avif': async (file) => {
    const alphaOf = async (source) => (await server.pixels(source)).data.filter((_, at) => at % 4 === 3);
    const twin = corpusFile('avif/link-u/plum-blossom-small.profile1.10bpc.yuv444.alpha-limited.avif');
    expect(meanDifference(await alphaOf(file), await alphaOf(twin))).toBeLessThan(0.5);
  },
};

test('every file gives what the manifest says', { timeout: 600_000 }, async (context) => {
  needs(context, CORPUS, 'tiffcp');
  const { checkFile, readTable } = await import(join(CORPUS, 'check.mjs'));
  const rows = readTable(join(CORPUS, 'MANIFEST.tsv'));
  const faults = [];
  const pending = rows.values();
  const work = async () => {
    for (const row of pending) {
      const file = corpusFile(row.file);
      await WRONG_ROWS[row.file]?.(file);
      const fault = await checkFile(server.url, sharp, row.file in WRONG_ROWS ? { ...row, first: '-' } : row, file);
      if (fault) faults.push(`${row.file}: ${fault}`);
    }
  };
  await Promise.all([work(), work()]);
  expect(rows.length > 0).toBe(true);
  expect(faults).toEqual([]);
});

test.for(['webp', 'avif', 'jpeg', 'png'])('every photo comes out upright as %s', async (format, context) => {
  needs(context, CORPUS);
  const thumbnail = (file) =>
    sharp(file, { failOn: 'none' })
      .autoOrient()
      .resize(16, 16, { fit: 'fill', fastShrinkOnLoad: false })
      .raw()
      .toBuffer();
  for (const path of ['photos', 'orientation'].flatMap((folder) =>
    readdirSync(join(CORPUS, folder)).map((name) => `${folder}/${name}`),
  )) {
    const { body } = await server.transcode(corpusFile(path), `format=${format}&width=400`);
    expect(meanDifference(await thumbnail(body), await thumbnail(corpusFile(path))), path).toBeLessThan(6);
  }
});
