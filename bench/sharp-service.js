// The yardstick: the plainest service that Fastify and sharp make. Its arguments are the folder that it stores in,
// and its watermark.
import { randomUUID } from 'node:crypto';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import Fastify from 'fastify';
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
  const image = upright(body).resize(dpr * width, dpr * height, { fit, position, withoutEnlargement: true });
  if (query.trim) image.trim();
  if (query.blur) image.blur(Number(query.blur));
  if (query.sharpen) image.sharpen({ sigma: Number(query.sharpen) });
  if (query['watermark.name']) image.composite([{ input: watermark, gravity: 'southeast' }]);
  const output = await image.toFormat(format, { quality: QUALITY[format], mozjpeg: mozjpeg === 'true' }).toBuffer();
  return reply.type(`image/${format}`).send(output);
});

// It decodes once, and makes every rendition from the pixels of the largest.
app.post('/v1/images', async ({ body }, reply) => {
  const id = randomUUID();
  const { data, info } = await fitted(upright(body), LARGEST_SIDE).raw().toBuffer({ resolveWithObject: true });
  const raw = { width: info.width, height: info.height, channels: info.channels };
  await mkdir(join(store, id), { recursive: true });
  const renditions = await Promise.all(
    Object.entries(WEB).map(async ([name, [format, side]]) => {
      const file = await fitted(sharp(data, { raw }), side).toFormat(format, { quality: QUALITY[format] }).toBuffer();
      await writeFile(join(store, id, name), file, { flush: true });
      return [name, { url: `/v1/images/${id}/${name}`, bytes: file.length }];
    }),
  );
  return reply.status(201).send({ id, renditions: Object.fromEntries(renditions) });
});

app.get('/v1/images/:id([\\da-f-]+)/:name([a-z]+)', ({ params }) => readFile(join(store, params.id, params.name)));

console.log(JSON.stringify({ msg: `listening at ${await app.listen({ port: 0, host: '127.0.0.1' })}` }));
console.log(JSON.stringify({ msg: 'ready' }));
