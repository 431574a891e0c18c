// Other servers that tests start, all on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer as createHttpServer, request } from 'node:http';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ListObjectsV2Command, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import pLimit from 'p-limit';
import { ROOT, until } from './server.js';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export function isListening(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(!!socket.destroy())).on('error', () => resolve(false));
  });
}

/** `commandFor(port, folder)` gives the command; it is ready once it listens on that port. */
export async function startDaemon(commandFor, envFor = () => ({})) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'pixelgate-'));
  const [command, ...args] = commandFor(port, folder);
  const child = spawn(command, args, {
    cwd: folder,
    env: { PATH: process.env.PATH, ...envFor(port) },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const exited = once(child, 'exit');
  let stderr = '';
  child.stderr.on('data', (text) => (stderr += text));
  await until(async () => child.exitCode !== null || isListening(port), command);
  if (child.exitCode !== null) throw new Error(`${command} exited: ${stderr}`);
  const stop = async (signal = 'SIGKILL') => {
    child.kill(signal);
    await exited;
    rmSync(folder, { recursive: true, force: true });
  };
  return { port, child, url: `http://127.0.0.1:${port}`, stop };
}

/** s3rver, behind a proxy. `fault(request)` may give a status to answer with, or 'hang'. */
export async function startBucket(bucket = {}) {
  const daemon = await startDaemon((port, folder) => [
    process.execPath,
    '--openssl-legacy-provider',
    join(ROOT, 'node_modules/s3rver/bin/s3rver.js'),
    '-d',
    folder,
    '-a',
    '127.0.0.1',
    '-p',
    port,
    '--silent',
    '--configure-bucket',
    'images',
  ]);
  bucket.fault = () => undefined;
  // s3rver dies if a delete removes an empty folder that a put is about to write in.
  const inTurn = pLimit(1);
  const proxy = createHttpServer((incoming, response) => {
    const fault = bucket.fault(incoming);
    if (fault)
      return void (fault === 'hang'
        ? incoming.resume()
        : incoming.resume().on('end', () => response.writeHead(fault).end()));
    // Like S3, and unlike s3rver, the proxy passes on only uploads that arrived whole.
    const chunks = [];
    incoming
      .on('data', (chunk) => chunks.push(chunk))
      .on('end', () => {
        const { method, headers, url: path } = incoming;
        const passOn = () =>
          once(
            request({ host: '127.0.0.1', port: daemon.port, method, headers, path })
              .on('error', () => response.destroy())
              .end(Buffer.concat(chunks)),
            'response',
          );
        inTurn(passOn).then(
          ([result]) => result.pipe(response.writeHead(result.statusCode, result.headers)),
          () => response.destroy(),
        );
      });
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  const client = new S3Client({
    endpoint: daemon.url,
    forcePathStyle: true,
    region: 'us-east-1',
    requestChecksumCalculation: 'WHEN_REQUIRED',
    credentials: { accessKeyId: 'S3RVER', secretAccessKey: 'S3RVER' },
  });
  return Object.assign(bucket, {
    settings: (prefix) => ({
      STORE: `s3://images/${prefix}`,
      AWS_ENDPOINT_URL: `http://127.0.0.1:${proxy.address().port}`,
      AWS_ACCESS_KEY_ID: 'S3RVER',
      AWS_SECRET_ACCESS_KEY: 'S3RVER',
      AWS_EC2_METADATA_DISABLED: 'true',
    }),
    keys: async (prefix) =>
      ((await client.send(new ListObjectsV2Command({ Bucket: 'images', Prefix: `${prefix}/` }))).Contents ?? []).map(
        ({ Key }) => Key.slice(prefix.length + 1),
      ),
    put: (Key, Body) => inTurn(() => client.send(new PutObjectCommand({ Bucket: 'images', Key, Body }))),
    stop() {
      client.destroy();
      proxy.close().closeAllConnections();
      return daemon.stop();
    },
  });
}
