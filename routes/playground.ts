import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { FastifyInstance } from 'fastify';
import type { Services } from '../src/http/services.js';

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
const ASSETS = {
  'main.js': 'text/javascript',
  'api.js': 'text/javascript',
  'text.js': 'text/javascript',
  'style.css': 'text/css',
  'icon.svg': 'image/svg+xml',
};

function read(name: string): string {
  return readFileSync(createRequire(import.meta.url).resolve(`#playground/${name}`), 'utf8');
}

export function playgroundRoutes(app: FastifyInstance, { settings }: Services): void {
  if (!settings.playground) return;
  const serve = (url: string, type: string, text: string): void =>
    void app.get(url, async (_request, reply) =>
      reply
        .type(`${type}; charset=utf-8`)
        .headers({ 'content-security-policy': POLICY, 'cache-control': 'no-cache' })
        .send(text),
    );
  // Links are relative, so that the page works behind a proxy that adds a path. Only a prefix lacks the closing slash.
  serve(
    '/',
    'text/html',
    app.prefix ? read('index.html').replace(/(href|src)="\.\//g, `$1="${app.prefix}/`) : read('index.html'),
  );
  for (const [name, type] of Object.entries(ASSETS)) serve(`/playground/${name}`, type, read(name));
}
