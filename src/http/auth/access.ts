import type { FastifyInstance } from 'fastify';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Who may call a route under /v1 besides the holder of an API key: a ticket's holder, or anyone if renditions are public. */
    access?: 'ticket' | 'reader';
  }
}

/** Every route under /v1 is guarded, so a new one cannot be left open by mistake. */
export function isApiRoute(app: FastifyInstance, url: string | undefined): boolean {
  return !!url?.startsWith(`${app.prefix}/v1/`);
}
