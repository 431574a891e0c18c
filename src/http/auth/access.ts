import type { FastifyInstance } from 'fastify';

declare module 'fastify' {
  interface FastifyContextConfig {
    /**
     * Says who may call a route under /v1 besides the holder of an API key. `ticket` takes a ticket that is in force, and
     * `uploader` also one that has expired, to finish what it began. `reader` takes a signed link.
     */
    access?: 'ticket' | 'uploader' | 'reader' | 'anyone';
    /** A `reader` route that sets this is also reached with no credential, and decides for itself what it serves then. */
    isPublic?: boolean;
  }
}

/** Every route under /v1 is guarded, so a new one cannot be left open by mistake. */
export function isApiRoute(app: FastifyInstance, url: string | undefined): boolean {
  return !!url?.startsWith(`${app.prefix}/v1/`);
}
