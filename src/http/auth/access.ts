import type { FastifyInstance } from 'fastify';

declare module 'fastify' {
  interface FastifyContextConfig {
    /**
     * Says who may call a route under /v1 besides the holder of an API key. `ticket` takes a ticket that is in force, and
     * `uploader` also one that has expired, to finish what it began. `reader` is anyone, if renditions are public.
     */
    access?: 'ticket' | 'uploader' | 'reader' | 'anyone';
  }
}

/** Every route under /v1 is guarded, so a new one cannot be left open by mistake. */
export function isApiRoute(app: FastifyInstance, url: string | undefined): boolean {
  return !!url?.startsWith(`${app.prefix}/v1/`);
}
