import multipart from '@fastify/multipart';
import type { FastifyInstance } from 'fastify';

const RAW = 'application/octet-stream';
const FORM = /^multipart\/form-data\s*;/i;

/** Leaves every body unread for its route. A declared type only tells a form from a file, so any other is ignored. */
export async function acceptAnyBody(app: FastifyInstance): Promise<void> {
  // An app that this is a plugin in may have the form parser already, and it cannot be added twice.
  const hasForms = app.hasRequestDecorator('isMultipart');
  if (hasForms) app.removeContentTypeParser(RAW);
  else app.removeAllContentTypeParsers();
  app.addContentTypeParser(RAW, (_request, _body, done) => done(null));
  if (!hasForms) await app.register(multipart);
  // Fastify would refuse a type that it cannot parse.
  app.addHook('onRequest', ({ raw: { headers } }, _reply, done) => {
    if (!FORM.test(headers['content-type'] ?? '')) headers['content-type'] = RAW;
    done();
  });
  // With `attachFieldsToBody`, a host app's form parser reads every form before validation. It is told that there is none.
  app.addHook('preParsing', (request, _reply, _payload, done) => {
    request.isMultipart = () => false;
    done();
  });
  app.addHook('preHandler', (request, _reply, done) => {
    Reflect.deleteProperty(request, 'isMultipart');
    done();
  });
}
