import type {
  FastifyBaseLogger,
  FastifyInstance,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from 'fastify';
import { serializerCompiler, type ZodTypeProvider } from 'fastify-type-provider-zod';

/** A Fastify scope whose handlers are typed by their zod schemas. */
export type Api = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypeProvider
>;

export function withZodSchemas(app: FastifyInstance): Api {
  app.setSerializerCompiler(serializerCompiler);
  // Options may come in a form's fields, after the file. So `GivenOptions` checks them against the same schema, later.
  app.setValidatorCompiler(() => () => true);
  return app.withTypeProvider<ZodTypeProvider>();
}
