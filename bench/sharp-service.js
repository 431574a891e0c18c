// The yardstick: the plainest service that Fastify and sharp make. Its arguments are the folder that it stores in,
// and its watermark.
import { randomUUID } from 'node:crypto';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import Fastify from 'fastify';
import Piscina from 'piscina';
import sharp from 'sharp';

/** Pixelgate's default qualities, at which the two score alike. */
const QUALITY = { jpeg: 80, webp: 84 };
const WEB = { thumbnail: ['webp', 320], medium: ['webp', 1024], large: ['webp', 2048], fallback: ['jpeg', 2048] };
const LARGEST_SIDE = 2048;
const [store, watermarkPath] = process.argv.slice(2);
const watermark = await readFile(watermarkPath);

const fitted = (image, width, height = width) =>
  image.resize(width, height, { fit: 'inside', withoutEnlargement: true });
const upright = (file) => sharp(file, { failOn: 'error' }).rotate();

sharp.concurrency(1);
sharp.cache(false);
const app = Fastify({ bodyLimit: 100 * 2 ** 20 });
app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));

app.post('/v1/transcode', async ({ body, query }, reply) => {
  const { width, height, dpr = 1, fit = 'inside', format, mozjpeg } = query;
  const position = query.position === 'smart' ? sharp.strategy.attention : query.focus && 'left top';
  const image = upright(body);
  if (width) image.resize(dpr * width, dpr * height, { fit, position, withoutEnlargement: true });
  if (query.trim) image.trim();
  if (query.blur) image.blur(Number(query.blur));
  if (query.sharpen) image.sharpen({ sigma: Number(query.sharpen) });
  if (query['watermark.name']) image.composite([{ input: watermark, gravity: 'southeast' }]);
  const output = await image.toFormat(format, { quality: QUALITY[format], mozjpeg: mozjpeg === 'true' }).toBuffer();
  return reply.type(`image/${format}`).send(output);
});

let heicPool;

async function open(file) {
  if (file.toString('latin1', 0, 3) === 'GIF') return sharp(file, { animated: true });
  if (file.toString('latin1', 4, 8) !== 'ftyp') return upright(file);
  heicPool ??= new Piscina({ filename: new URL('heic-worker.js', import.meta.url).href, minThreads: 2, maxThreads: 2 });
  const { data, raw } = await heicPool.run(file);
  return sharp(data, { raw }).removeAlpha();
}

// It decodes once, and makes every rendition from the pixels of the largest.
app.post('/v1/images', async ({ body }, reply) => {
  const id = randomUUID();
  const { data, info } = await fitted(await open(body), LARGEST_SIDE)
    .raw()
    .toBuffer({ resolveWithObject: true });
  const { width, height, channels, pageHeight = height } = info;
  const sourceFor = (format) =>
    format === 'webp' && pageHeight < height
      ? sharp(data, { raw: { width, height, channels, pageHeight }, animated: true })
      : sharp(data, { raw: { width, height: pageHeight, channels } });
  await mkdir(join(store, id), { recursive: true });
  const renditions = await Promise.all(
    Object.entries(WEB).map(async ([name, [format, side]]) => {
      const file = await fitted(sourceFor(format), side).toFormat(format, { quality: QUALITY[format] }).toBuffer();
      await writeFile(join(store, id, name), file, { flush: true });
      return [name, { url: `/v1/images/${id}/${name}`, bytes: file.length }];
    }),
  );
  return reply.status(201).send({ id, renditions: Object.fromEntries(renditions) });
});

app.get('/v1/images/:id([\\da-f-]+)/:name([a-z]+)', ({ params }) => readFile(join(store, params.id, params.name)));

console.log(JSON.stringify({ msg: `listening at ${await app.listen({ port: 0, host: '127.0.0.1' })}` }));
console.log(JSON.stringify({ msg: 'ready' }));
