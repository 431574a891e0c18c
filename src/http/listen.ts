// Opens the port on the addresses that HOST stands for.
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, Server, type AddressInfo } from 'node:net';
import type { FastifyInstance } from 'fastify';

const EVERY_ADDRESS = '::';
const EVERY_IPV4_ADDRESS = '0.0.0.0';
const NO_IPV6 = ['EAFNOSUPPORT', 'EPROTONOSUPPORT', 'EADDRNOTAVAIL'];

/** Fastify would give each address of localhost an HTTP server of its own, which a drain could not reach. */
async function addressesOf(host: string): Promise<string[]> {
  if (host !== 'localhost') return [host];
  return [...new Set((await lookup(host, { all: true })).map(({ address }) => address))];
}

async function listenOnFirst(app: FastifyInstance, port: number, addresses: string[]): Promise<string[]> {
  const [host, ...others] = addresses;
  try {
    await app.listen({ port, host });
    return others;
  } catch (error) {
    // `::` takes IPv4 too, so on a machine without IPv6 that is what is left of it.
    const rest = host === EVERY_ADDRESS ? [EVERY_IPV4_ADDRESS] : others;
    if (rest.length === 0 || !NO_IPV6.includes((error as NodeJS.ErrnoException).code!)) throw error;
    return listenOnFirst(app, port, rest);
  }
}

/** Gives the function that closes the port. It leaves the connections open. */
export async function listen(app: FastifyInstance, port: number, host: string): Promise<() => void> {
  const others = await listenOnFirst(app, port, await addressesOf(host));
  const bound = (app.server.address() as AddressInfo).port;
  const servers = others.map((address) =>
    createServer({ allowHalfOpen: true, noDelay: true }, (socket) => app.server.emit('connection', socket))
      .listen(bound, address)
      .unref(),
  );
  // One address of localhost is enough.
  await Promise.allSettled(servers.map((server) => once(server, 'listening')));
  // An HTTP server's own `close` would also destroy the connections that it takes for idle.
  return () => [app.server, ...servers].forEach((server) => Server.prototype.close.call(server));
}
