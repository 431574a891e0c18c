// The server of a small photo app. It holds the API key, and never touches an image's bytes.
import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { readFileSync } from 'node:fs';
import Fastify from 'fastify';
import { Webhook } from 'standardwebhooks';

const DRAFT_SECONDS = 3600;
/** Meta suggests these bounds for a match of two PDQ hashes. */
const PDQ = { maxDistance: 31, minQuality: 50 };
const FILES = {
  '/': ['text/html', './public/index.html'],
  '/main.js': ['text/javascript', './public/main.js'],
  '/style.css': ['text/css', './public/style.css'],
  '/uppy.js': ['text/javascript', '../../node_modules/uppy/dist/uppy.min.mjs'],
  '/uppy.css': ['text/css', '../../node_modules/uppy/dist/uppy.min.css'],
  '/thumbhash.js': ['text/javascript', '../../node_modules/thumbhash/thumbhash.js'],
};

const refusal = (statusCode, message) => Object.assign(new Error(message), { statusCode });

function distance(a, b) {
  return (BigInt(`0x${a}`) ^ BigInt(`0x${b}`)).toString(2).replaceAll('0', '').length;
}

export function buildGallery({ pixelgateUrl, apiKey, webhookSecret }) {
  const app = Fastify({ bodyLimit: 4 * 1024 * 1024 });
  const changes = new EventEmitter().setMaxListeners(0);
  // A real app keeps its block list in a database.
  const blockedHashes = [];

  async function pixelgate(method, path, body) {
    const headers = { authorization: `Bearer ${apiKey}` };
    const response = await fetch(`${pixelgateUrl}/v1/${path}`, { method, headers, body: JSON.stringify(body) });
    if (!response.ok) throw refusal(response.status, (await response.json()).detail);
    return response.status === 204 ? {} : response.json();
  }

  /** The id comes from the browser, so the record must say that the image is this user's. */
  async function ownImage({ params, user }) {
    const image = await pixelgate('GET', `images/${encodeURIComponent(params.id)}`);
    if (image.owner !== user) throw refusal(404, 'There is no such photo.');
    return image;
  }

  // A random cookie stands in for signing in.
  app.decorateRequest('user', '');
  app.addHook('onRequest', async (request, reply) => {
    request.user = /\buser=([\w-]{36})/.exec(request.headers.cookie ?? '')?.[1] ?? randomUUID();
    reply.header('set-cookie', `user=${request.user}; Path=/; HttpOnly; SameSite=Strict`);
  });
  for (const [url, [type, path]] of Object.entries(FILES))
    app.get(url, (_request, reply) => reply.type(type).send(readFileSync(new URL(path, import.meta.url))));

  app.post('/tickets', ({ user }) =>
    pixelgate('POST', 'tickets', { owner: user, data: { album: 'Holiday' }, keepFor: DRAFT_SECONDS, uses: 20 }),
  );
  app.get('/photos', ({ user, query: { cursor } }) =>
    pixelgate('GET', `images?${new URLSearchParams({ owner: user, limit: 12, ...(cursor && { cursor }) })}`),
  );
  app.post('/photos/:id/keep', async (request) =>
    pixelgate('PATCH', `images/${(await ownImage(request)).id}`, { keepFor: null }),
  );
  app.post('/photos/:id/block', async (request) => {
    const { id, pdq } = await ownImage(request);
    if (pdq.quality >= PDQ.minQuality) blockedHashes.push(pdq.hash);
    return pixelgate('DELETE', `images/${id}`);
  });
  app.post('/erase', ({ user }) => pixelgate('DELETE', `images?${new URLSearchParams({ owner: user })}`));

  // The page learns of new and deleted photos from Pixelgate's webhooks, and not from the uploader.
  app.get('/changes', ({ user }, reply) => {
    const tell = () => reply.raw.write('data: changed\n\n');
    reply.hijack().raw.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    changes.on(user, tell);
    reply.raw.on('close', () => changes.off(user, tell));
  });

  app.register(async (hooks) => {
    // The signature is over the exact bytes, so it is checked in place of parsing them.
    hooks.removeAllContentTypeParsers();
    hooks.addContentTypeParser('*', { parseAs: 'string' }, async ({ headers }, body) => {
      try {
        return new Webhook(webhookSecret).verify(body, headers);
      } catch {
        throw refusal(401, 'The signature is wrong.');
      }
    });
    hooks.post('/hooks/events', async ({ body }) => ({ isWatched: changes.emit(body.data.owner) }));
    // A real reviewer would also give `body.preview`, a JPEG in base64, to a classifier.
    hooks.post('/hooks/review', async ({ body }, reply) => {
      const isBlocked = blockedHashes.some((hash) => distance(hash, body.data.pdq.hash) <= PDQ.maxDistance);
      return isBlocked ? reply.status(403).send({ publicMessage: 'This picture has been blocked.' }) : {};
    });
  });
  return app;
}
