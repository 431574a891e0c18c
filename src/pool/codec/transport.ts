// The two ways to get a codec process: as a child, or from `pixelgate codec` through its socket.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { CHANNEL_FD } from '../protocol/requests.js';
import { launchCodec } from './launch.js';

export interface Transport {
  socket: Socket;
  /** Only a child has an id that means anything here. */
  pid?: number;
  /** Ends the process, if it has not ended, and gives what is known of how it did. */
  kill(): Promise<string>;
}

/**
 * A service makes two connections, and starts each with this as a line of JSON. The supervisor hands the `channel` to a
 * new process, and keeps the `control` to learn when that process must be killed.
 */
export interface Introduction {
  role: 'control' | 'channel';
  session: string;
  workers: number;
}

let early: { workers: number; transport: Promise<Transport> } | undefined;

/** The next `openChild` gets this process. If none comes, it ends with ours. */
export function launchChildEarly(workers: number): void {
  early = { workers, transport: launchChild(workers) };
  early.transport.then(
    ({ socket }) => socket.on('error', () => {}).unref(),
    () => {},
  );
}

export async function openChild(workers: number): Promise<Transport> {
  const launched = early;
  early = undefined;
  if (launched && launched.workers >= workers) return launched.transport;
  await (await launched?.transport)?.kill();
  return launchChild(workers);
}

async function launchChild(workers: number): Promise<Transport> {
  const { child, ended } = await launchCodec(workers, 'pipe');
  child.unref();
  return {
    socket: child.stdio[CHANNEL_FD] as Socket,
    pid: child.pid,
    kill() {
      child.ref();
      child.kill('SIGKILL');
      return ended;
    },
  };
}

async function introduce(path: string, introduction: Introduction): Promise<Socket> {
  const socket = connect({ path }).on('error', () => {});
  socket.write(`${JSON.stringify(introduction)}\n`);
  await once(socket, 'connect');
  return socket;
}

/** The supervisor writes a byte when the process runs. Until then, it would itself read what is sent to the channel. */
function started(control: Socket, timeoutMs: number): Promise<void> {
  return new Promise((resolve, reject) => {
    control.setTimeout(timeoutMs, () => control.destroy());
    control.once('data', () => resolve());
    control.once('close', () => reject(new Error('`pixelgate codec` started no process; its log says why')));
  });
}

export async function openSocket(path: string, workers: number, timeoutMs: number): Promise<Transport> {
  const session = randomUUID();
  const control = await introduce(path, { role: 'control', session, workers });
  try {
    const socket = await introduce(path, { role: 'channel', session, workers });
    control.once('close', () => socket.destroy());
    if (control.destroyed) throw new Error('`pixelgate codec` closed the connection');
    await started(control, timeoutMs).catch((error: unknown) => {
      socket.destroy();
      throw error;
    });
    control.setTimeout(0).unref();
    return {
      socket,
      async kill() {
        control.destroy();
        return 'the log of `pixelgate codec` has more';
      },
    };
  } catch (error) {
    control.destroy();
    throw error;
  }
}
