// The yardstick: the plainest service that Fastify and sharp make.
import Fastify from 'fastify';
import sharp from 'sharp';

sharp.concurrency(1);
sharp.cache(false);
const app = Fastify({ bodyLimit: 100 * 2 ** 20 });
app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
app.post('/v1/transcode', async ({ body, query }, reply) => {
  const image = sharp(body, { failOn: 'error' })
    .rotate()
    .resize(Number(query.width), Number(query.height), { fit: 'inside', withoutEnlargement: true });
  return reply
    .type(`image/${query.format}`)
    .send(await image.toFormat(query.format, { quality: 80, mozjpeg: query.mozjpeg === 'true' }).toBuffer());
});
console.log(JSON.stringify({ msg: `listening at ${await app.listen({ port: 0, host: '127.0.0.1' })}` }));
console.log(JSON.stringify({ msg: 'ready' }));
