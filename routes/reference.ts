import swaggerUi from '@fastify/swagger-ui';
import type { FastifyInstance } from 'fastify';
import { playgroundFile } from '../src/http/playground-files.js';

// Swagger UI styles its elements inline, and draws its icons from data URLs.
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; connect-src 'self'; base-uri 'none'; frame-ancestors 'none'";

/** `hasPage` is false inside an app that has a description of its own, and so its own page for it. */
export async function referenceRoutes(app: FastifyInstance, hasPage: boolean): Promise<void> {
  app.get('/openapi.json', async () => app.swagger());
  if (!hasPage) return;
  await app.register(async (scope) => {
    scope.addHook('onSend', async (_request, reply) => void reply.header('content-security-policy', POLICY));
    await scope.register(swaggerUi, {
      routePrefix: '/docs',
      indexPrefix: app.prefix,
      theme: {
        title: 'Pixelgate API',
        js: [{ filename: 'reference.js', content: playgroundFile('reference.js') }],
        css: [{ filename: 'reference.css', content: playgroundFile('reference.css') }],
      },
      uiConfig: { layout: 'BaseLayout', deepLinking: true, tryItOutEnabled: true, defaultModelsExpandDepth: 0 },
    });
  });
}
