import multipart from '@fastify/multipart';
import type { FastifyInstance } from 'fastify';

const FORM = /^multipart\/form-data\s*;/i;

/** Leaves every body unread for its route. A declared type only tells a form from a file, so any other is ignored. */
export async function acceptAnyBody(app: FastifyInstance): Promise<void> {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _body, done) => done(null));
  await app.register(multipart);
  // Fastify would refuse a type that it cannot parse.
  app.addHook('onRequest', ({ raw: { headers } }, _reply, done) => {
    if (headers['content-type'] !== undefined && !FORM.test(headers['content-type']))
      headers['content-type'] = 'application/octet-stream';
    done();
  });
}
