// `pixelgate codec`: listens on a socket, and gives each service that connects a codec process of its own.
import { once } from 'node:events';
import { chmodSync, lstatSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { z } from 'zod';
import { launchCodec } from './launch.js';
import type { Introduction } from './transport.js';

const MAX_INTRODUCTION_LENGTH = 256;
const INTRODUCTION_TIMEOUT_MS = 10_000;
/** Only its user and its group may connect. */
const SOCKET_MODE = 0o660;

const introductionSchema: z.ZodType<Introduction> = z.object({
  role: z.enum(['control', 'channel']),
  session: z.uuid(),
  workers: z.int().min(1).max(256),
});

export interface SupervisorObserver {
  onStarted(pid: number): void;
  onEnded(pid: number, how: string): void;
  onError(error: unknown): void;
}

function readIntroduction(socket: Socket): Promise<Introduction> {
  return new Promise<string>((resolve, reject) => {
    let line = '';
    socket.on('data', (text: Buffer) => {
      if (line.length > MAX_INTRODUCTION_LENGTH) return void socket.destroy();
      if ((line += text.toString()).endsWith('\n')) resolve(line);
    });
    socket.once('close', reject);
  }).then((line) => introductionSchema.parse(JSON.parse(line)));
}

/** A supervisor that was killed leaves its socket behind. Anything else at the path is left for `listen` to refuse. */
async function removeDeadSocket(path: string): Promise<void> {
  if (process.platform === 'win32' || !lstatSync(path, { throwIfNoEntry: false })?.isSocket()) return;
  const probe = connect({ path });
  await once(probe, 'connect').then(
    () => probe.destroy(),
    () => rmSync(path),
  );
}

/** Gives the function that kills every process and removes the socket. */
export async function superviseCodecs(path: string, observer: SupervisorObserver): Promise<() => void> {
  const sockets = new Set<Socket>();
  const unpaired = new Map<string, Socket>();

  const runSession = async (control: Socket, channel: Socket, workers: number): Promise<void> => {
    const { child, ended } = await launchCodec(workers, channel).finally(() => channel.destroy());
    observer.onStarted(child.pid!);
    if (control.destroyed) child.kill('SIGKILL');
    control.setTimeout(0).once('close', () => child.kill('SIGKILL'));
    control.write('\n');
    observer.onEnded(child.pid!, await ended);
  };

  const accept = async (socket: Socket): Promise<void> => {
    const { role, session, workers } = await readIntroduction(socket);
    const other = unpaired.get(session);
    if (!other)
      return void unpaired.set(
        session,
        socket.once('close', () => unpaired.delete(session)),
      );
    unpaired.delete(session);
    const [control, channel] = role === 'control' ? [socket, other] : [other, socket];
    await runSession(control, channel, workers).catch(observer.onError);
    control.destroy();
  };

  const server = createServer((socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
    socket.on('error', () => {}).setTimeout(INTRODUCTION_TIMEOUT_MS, () => socket.destroy());
    // A health check connects and leaves, so a connection that says nothing useful is no error.
    accept(socket).catch(() => socket.destroy());
  });
  await removeDeadSocket(path);
  await once(server.listen({ path }), 'listening');
  if (process.platform !== 'win32') chmodSync(path, SOCKET_MODE);
  return () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
}
