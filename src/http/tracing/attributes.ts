// What a request's span says, by OpenTelemetry's conventions for HTTP servers. The query, the client's address and its
// user agent are left out, since they hold signatures and tickets, or name a person.
import type { Attributes } from '@opentelemetry/api';
import type { FastifyRequest } from 'fastify';
import { hostOf } from '../../fetch/addresses.js';

const DEFAULT_PORTS = { http: 80, https: 443 };
const PATH_PARAMETER = /:\w+/g;

export interface RequestEnd {
  /** This is undefined if the client left before any status was sent. */
  sentStatus: number | undefined;
  hasClientLeft: boolean;
  code?: string;
  input?: { format: string; width: number; height: number; frames: number; bytes: number };
  stageMs: Record<string, number>;
}

/** Behind a trusted proxy, Fastify gives the scheme and the host that the client used. */
export function startAttributes({ id, method, protocol, host, raw, routeOptions }: FastifyRequest): Attributes {
  const scheme = protocol?.toLowerCase() === 'https' ? 'https' : 'http';
  const server = URL.parse(`${scheme}://${host}`);
  return {
    'http.request.method': method,
    'http.route': routeOptions.url,
    'url.scheme': scheme,
    // An image's id can be all that protects it.
    'url.path': routeOptions.url?.replace(PATH_PARAMETER, 'REDACTED'),
    ...(server && { 'server.address': hostOf(server), 'server.port': Number(server.port || DEFAULT_PORTS[scheme]) }),
    'network.protocol.version': raw.httpVersionMajor > 1 ? String(raw.httpVersionMajor) : raw.httpVersion,
    'pixelgate.request_id': id,
  };
}

/** A refusal is no failure of the server. A response that could not be sent whole is one, whatever its status. */
export function hasFailed({ sentStatus = 0, hasClientLeft }: RequestEnd): boolean {
  return hasClientLeft || sentStatus >= 500;
}

export function endAttributes(end: RequestEnd): Attributes {
  const { sentStatus, hasClientLeft, code, input } = end;
  return {
    'http.response.status_code': sentStatus,
    'error.type': hasClientLeft ? 'client_closed' : (code ?? (hasFailed(end) ? String(sentStatus) : undefined)),
    ...Object.fromEntries(Object.entries(input ?? {}).map(([name, value]) => [`pixelgate.input.${name}`, value])),
  };
}
