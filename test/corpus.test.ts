// The public corpus, through its own checker.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { decode, meanDifference } from './support/pictures.js';
import { useServer } from './support/service.js';
import { CORPUS, corpusFile, make, needs } from './support/tools.js';

const server = useServer({ WORKERS: 2, JOB_TIMEOUT_MS: 120_000 });

/** Rows whose expected colours were computed by a decoder that misreads the file. Each is checked another way below. */
const WRONG_ROWS = {
  // libheif turns the colour but stretches the unturned alpha over it, which garbles the letters.
  'avif/libavif/abc_color_irot_alpha_NOirot.avif': async (file) => {
    const reference = await sharp(make('avifdec in.avif out.png', { 'in.avif': file }, 'out.png'))
      .rotate(270)
      .toBuffer();
    expect(meanDifference((await server.pixels(file)).data, (await decode(reference)).data)).toBeLessThan(1);
  },
  // An old libavif takes the depth track for alpha.
  'avif/libavif/colors-animated-8bpc-depth-exif-xmp.avif': async (file) => {
    expect([
      file.includes('auxiliary:depth'),
      file.includes('auxiliary:alpha'),
      (await server.pixels(file)).channels,
    ]).toEqual([true, false, 3]);
  },
  // libvips shows the bare canvas as black; the suite's own frame, which the animation tests match, is transparent.
  'gif/pygif/dispose-restore-background.gif': async (file) => {
    expect((await server.pixels(file, 'frame=0')).data).toEqual(corpusFile('gif/pygif/animation-erase.0.rgba'));
  },
  // These are PQ, and the rows hold their code values as if they were sRGB.
  ...Object.fromEntries(
    [
      'color_grid_alpha_grid_gainmap_nogrid',
      'color_grid_gainmap_different_grid',
      'color_nogrid_alpha_nogrid_gainmap_grid',
    ].map((name) => [
      `avif/libavif/${name}.avif`,
      async (file) => {
        const reference = await sharp(file).ensureAlpha().raw().toBuffer();
        const untouched = await server.pixels(file, 'color=keep&depth=keep');
        expect((await server.probe(file)).color.hdr).toBe('pq');
        expect(
          meanDifference(await sharp(untouched.data, { raw: untouched }).ensureAlpha().raw().toBuffer(), reference),
        ).toBeLessThan(2);
      },
    ]),
  ),
};

test('every file gives what the manifest says', { timeout: 600_000 }, async (context) => {
  needs(context, CORPUS, 'avifdec');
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
  expect([rows.length > 0, faults]).toEqual([true, []]);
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
