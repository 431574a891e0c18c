// Posts JSON to one of the operator's own services, signed as Standard Webhooks describes.
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';

const MAX_RESPONSE_BYTES = 4096;
/** A receiver's mistake must not put a message off for longer than this. */
const MAX_RETRY_AFTER_MS = 86_400_000;

export interface Endpoint {
  url: string;
  /** Each key gives one signature, so that a receiver can change its secret without missing a message. */
  keys: readonly Uint8Array[];
  timeoutMs: number;
  headers?: Record<string, string>;
}

export interface PostResult {
  status: number;
  /** This is the start of the body, or as much of it as came in time. */
  text: string;
  /** This is how long the response's Retry-After asks us to wait, or 0. */
  retryAfterMs: number;
}

function signatureHeaders(id: string, body: Buffer, keys: Endpoint['keys']): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const signatures = keys.map((key) =>
    createHmac('sha256', key).update(`${id}.${timestamp}.`).update(body).digest('base64'),
  );
  return {
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    ...(keys.length > 0 && { 'webhook-signature': signatures.map((signature) => `v1,${signature}`).join(' ') }),
  };
}

async function startOf(response: IncomingMessage): Promise<string> {
  let start = Buffer.alloc(0);
  try {
    for await (const chunk of response as AsyncIterable<Buffer>)
      if ((start = Buffer.concat([start, chunk])).length >= MAX_RESPONSE_BYTES) break;
  } catch {
    // The status has already given the answer.
  }
  return start.toString();
}

/** The header holds seconds, or a date. */
function parseRetryAfter(header = ''): number {
  const ms = /^\d+$/.test(header) ? 1000 * Number(header) : Date.parse(header) - Date.now();
  return ms > 0 ? Math.min(ms, MAX_RETRY_AFTER_MS) : 0;
}

export function isSuccess({ status }: PostResult): boolean {
  return status >= 200 && status < 300;
}

/** Rejects if there is no response in time. A redirect is not followed, and no error quotes the URL, which may be a secret. */
export async function signedPost(
  endpoint: Endpoint,
  id: string,
  message: object,
  signal: AbortSignal,
): Promise<PostResult> {
  const body = Buffer.from(JSON.stringify(message));
  const headers = {
    ...endpoint.headers,
    'content-type': 'application/json',
    'content-length': body.length,
    'user-agent': 'Pixelgate',
    ...signatureHeaders(id, body, endpoint.keys),
  };
  // A kept connection may be closed just as it is used again, which would fail a review for no reason.
  const send = endpoint.url.startsWith('https:') ? httpsRequest : httpRequest;
  const request = send(endpoint.url, { method: 'POST', headers, agent: false, signal }).on('error', () => {});
  const timer = setTimeout(
    () => request.destroy(new Error(`No response in ${endpoint.timeoutMs} ms`)),
    endpoint.timeoutMs,
  );
  try {
    const [response] = (await once(request.end(body), 'response')) as [IncomingMessage];
    const retryAfterMs = parseRetryAfter(response.headers['retry-after']);
    return { status: response.statusCode!, text: await startOf(response), retryAfterMs };
  } finally {
    clearTimeout(timer);
    request.destroy();
  }
}
