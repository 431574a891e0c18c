// One worker decodes a damaged file after a bright picture, and again after a dark one. The answers must be the same.
import { expect, test } from 'vitest';
import { heif, patch } from '../support/build.js';
import { heifItemOf, x265Units } from '../support/hevc/planes.js';
import { noise, paint, scene, toSharp } from '../support/pictures.js';
import { WRITER_TOOLS, WRITERS } from '../support/samples.js';
import { useServer } from '../support/service.js';
import { make, needs } from '../support/tools.js';

const server = useServer({ ALLOW_RECOVER: true, EXTRA_FORMATS: 'all', JOB_MEMORY_BYTES: '2GiB' });
const writers = {
  ...WRITERS,
  'progressive jpeg': (picture) => toSharp(picture).jpeg({ progressive: true }).toBuffer(),
  'interlaced png': (picture) => toSharp(picture).png({ progressive: true }).toBuffer(),
  'tiled JPEG tiff': (picture) => toSharp(picture).tiff({ tile: true, tileWidth: 64, tileHeight: 64 }).toBuffer(),
  'lossless webp': (picture) => toSharp(picture).webp({ lossless: true, effort: 0 }).toBuffer(),
  '12-bit heic': async (picture) => heif([heifItemOf(x265Units(await WRITERS.png(picture), 'yuv420p12le', 'qp=20'))]),
  'PackBits tiff': async (picture) =>
    make(
      'convert in.png -compress rle -define tiff:rows-per-strip=16 out.tif',
      { 'in.png': await WRITERS.png(picture) },
      'out.tif',
    ),
};
const tools = { ...WRITER_TOOLS, '12-bit heic': ['ffmpeg'], 'PackBits tiff': ['convert'] };

test.for(Object.keys(writers))('%s', async (name, context) => {
  needs(context, ...(tools[name] ?? []));
  const [file, ...others] = await Promise.all(
    [await scene(192, 192), paint(192, 192, (x) => [255, 250 - x, 255]), paint(192, 192, (x) => [0, x, 0])].map(
      writers[name],
    ),
  );
  const at = (share) => Math.floor(file.length * share);
  const damaged = [
    file.subarray(0, at(0.6)),
    patch(file, at(0.5), Buffer.alloc(at(0.3))),
    patch(file, at(0.5), Buffer.alloc(at(0.2), 0xff)),
    patch(file, at(0.7), noise(40, 1).data),
  ];
  for (const query of ['format=qoi&integrity=recover', 'format=qoi&integrity=recover&width=50', 'format=qoi']) {
    for (const broken of damaged) {
      const answers = [];
      for (const other of others) {
        expect((await server.transcode(other, query)).status).toBe(200);
        const { status, body, json } = await server.transcode(broken, query);
        expect([200, 422]).toContain(status);
        answers.push(json?.detail ?? body.toString('base64'));
      }
      expect(answers[0] === answers[1]).toBe(true);
    }
  }
});
