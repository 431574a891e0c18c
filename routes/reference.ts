import type { FastifyInstance } from 'fastify';
import swagger from '@fastify/swagger';
import swaggerUi from '@fastify/swagger-ui';

// Swagger UI styles its elements inline, and draws its icons from data URLs.
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; connect-src 'self'; base-uri 'none'; frame-ancestors 'none'";

/** Must come after the routes that `describe` tells of. */
export async function referenceRoutes(app: FastifyInstance, describe: () => object): Promise<void> {
  const document = describe();
  app.get('/openapi.json', async () => document);
  // An app that has a description of its own keeps its own reference.
  if (app.hasDecorator('swagger')) return;
  await app.register(async (scope) => {
    scope.addHook('onSend', async (_request, reply) => void reply.header('content-security-policy', POLICY));
    await scope.register(swagger, { mode: 'static', specification: { document: document as never } });
    await scope.register(swaggerUi, {
      routePrefix: '/docs',
      indexPrefix: app.prefix,
      theme: { title: 'Pixelgate API' },
      uiConfig: { layout: 'BaseLayout', deepLinking: true },
    });
  });
}
