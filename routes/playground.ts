import type { FastifyInstance } from 'fastify';
import { playgroundFile, playgroundFileNames } from '../src/http/playground-files.js';
import type { Services } from '../src/http/services.js';

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
const TYPES: Record<string, string> = { js: 'text/javascript', css: 'text/css', svg: 'image/svg+xml' };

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
  const html = playgroundFile('index.html');
  serve('/', 'text/html', app.prefix ? html.replace(/(href|src)="\.\//g, `$1="${app.prefix}/`) : html);
  for (const name of playgroundFileNames()) {
    const type = TYPES[name.split('.').at(-1)!];
    if (type) serve(`/playground/${name}`, type, playgroundFile(name));
  }
}
