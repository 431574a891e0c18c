// Closes a server's connections as each runs out of requests. Node's own close waits for a connection that is silent or
// is kept alive after a late response, and cuts off a response that has been written but not yet read.
import { once } from 'node:events';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

/** A request that is on its way when the port closes has this long to show its headers. */
const HEADERS_GRACE_MS = 1000;

interface Activity {
  /** This counts the requests whose responses have not been sent in full. */
  requests: number;
  /** While the socket has read no more than this, no further request has begun. */
  bytesReadAtLastResponse?: number;
}

export class Connections {
  private readonly open = new Map<Socket, Activity>();
  private state: 'serving' | 'grace' | 'closing' = 'serving';

  constructor(server: Server) {
    server.on('connection', (socket: Socket) => {
      this.open.set(socket, { requests: 0 });
      socket.once('close', () => this.open.delete(socket));
    });
    server.prependListener('request', ({ socket }: IncomingMessage, response: ServerResponse) => {
      const activity = this.open.get(socket);
      if (!activity) return;
      activity.requests++;
      response.once('close', () => {
        activity.requests--;
        activity.bytesReadAtLastResponse = socket.bytesRead;
        if (this.state !== 'serving') this.closeIfIdle(socket, activity);
      });
    });
  }

  /** Resolves when all are closed, which is by force after `timeoutMs`. No new one may be accepted meanwhile. */
  async drain(timeoutMs: number): Promise<void> {
    const sockets = [...this.open.keys()];
    const enter = (state: typeof this.state): void => {
      this.state = state;
      for (const [socket, activity] of this.open) this.closeIfIdle(socket, activity);
    };
    enter('grace');
    const grace = setTimeout(() => enter('closing'), HEADERS_GRACE_MS);
    const timeout = setTimeout(() => sockets.forEach((socket) => socket.destroy()), timeoutMs);
    // A socket that fails is closed too.
    await Promise.allSettled(sockets.map((socket) => once(socket, 'close')));
    clearTimeout(grace);
    clearTimeout(timeout);
  }

  private closeIfIdle(socket: Socket, { requests, bytesReadAtLastResponse }: Activity): void {
    const mayBringRequest = this.state === 'grace' && socket.bytesRead !== bytesReadAtLastResponse;
    // A socket whose side we have ended is being closed already, perhaps gently.
    if (requests === 0 && !mayBringRequest && !socket.writableEnded) socket.destroySoon();
  }
}
