// Closes a server's connections as each runs out of requests. Node's own close waits for a connection that is silent or
// is kept alive after a late response, and cuts off a response that has been written but not yet read.
import { once } from 'node:events';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

/** A request that is on its way when the port closes has this long to show its headers. */
const HEADERS_GRACE_MS = 1000;

export class Connections {
  /** This counts each connection's requests whose responses have not been sent in full. */
  private readonly requestsOf = new Map<Socket, number>();
  private isClosingIdle = false;

  constructor(server: Server) {
    server.on('connection', (socket: Socket) => {
      this.requestsOf.set(socket, 0);
      socket.once('close', () => this.requestsOf.delete(socket));
    });
    server.prependListener('request', ({ socket }: IncomingMessage, response: ServerResponse) => {
      this.count(socket, 1);
      response.once('close', () => this.count(socket, -1));
    });
  }

  /** Resolves when all are closed, which is by force after `timeoutMs`. No new one may be accepted meanwhile. */
  async drain(timeoutMs: number): Promise<void> {
    const sockets = [...this.requestsOf.keys()];
    const grace = setTimeout(() => {
      this.isClosingIdle = true;
      for (const socket of sockets) this.closeIfIdle(socket);
    }, HEADERS_GRACE_MS);
    const timeout = setTimeout(() => sockets.forEach((socket) => socket.destroy()), timeoutMs);
    // A socket that fails is closed too.
    await Promise.allSettled(sockets.map((socket) => once(socket, 'close')));
    clearTimeout(grace);
    clearTimeout(timeout);
  }

  private count(socket: Socket, change: number): void {
    const requests = this.requestsOf.get(socket);
    if (requests === undefined) return;
    this.requestsOf.set(socket, requests + change);
    if (this.isClosingIdle) this.closeIfIdle(socket);
  }

  /** A socket whose side we have ended is being closed already, perhaps gently. */
  private closeIfIdle(socket: Socket): void {
    if (this.requestsOf.get(socket) === 0 && !socket.writableEnded) socket.destroySoon();
  }
}
