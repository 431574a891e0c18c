// Other servers that tests start, all on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer as createHttpServer, request } from 'node:http';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CreateBucketCommand, ListObjectsV2Command, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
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

const CREDENTIALS = { accessKeyId: 'S3RVER', secretAccessKey: 'S3RVER' };

function clientOf({ url: endpoint }) {
  const options = { forcePathStyle: true, region: 'us-east-1', requestChecksumCalculation: 'WHEN_REQUIRED' };
  return new S3Client({ endpoint, credentials: CREDENTIALS, ...options });
}

function bucketSettings(url, prefix) {
  return {
    STORE: `s3://images/${prefix}`,
    AWS_ENDPOINT_URL: url,
    AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
    AWS_EC2_METADATA_DISABLED: 'true',
  };
}

/** A real bucket server, which keeps to the conditions of writes. */
export async function startSeaweed() {
  const ports = ['master.port', 'volume.port', 'filer.port'].flatMap((name) => [name, `${name}.grpc`]);
  const portFlags = await Promise.all([...ports, 's3.port.grpc'].map(async (name) => `-${name}=${await freePort()}`));
  const daemon = await startDaemon((port, folder) => {
    const credentials = [{ accessKey: CREDENTIALS.accessKeyId, secretKey: CREDENTIALS.secretAccessKey }];
    const identities = [{ name: 'test', credentials, actions: ['Admin', 'Read', 'List', 'Write'] }];
    writeFileSync(join(folder, 's3.json'), JSON.stringify({ identities }));
    // prettier-ignore
    return [
      'weed', 'server', '-dir=.', '-ip=127.0.0.1', '-ip.bind=127.0.0.1', '-master.telemetry=false', '-master.peers=none',
      '-master.volumeSizeLimitMB=16', '-s3', '-s3.config=s3.json', `-s3.port=${port}`, '-s3.port.iceberg=0', ...portFlags,
    ];
  });
  const client = clientOf(daemon);
  await client.send(new CreateBucketCommand({ Bucket: 'images' }));
  // The first write waits until a volume has been made.
  await until(
    () => client.send(new PutObjectCommand({ Bucket: 'images', Key: 'a', Body: 'a' })).catch(() => {}),
    'a volume',
    90_000,
  );
  client.destroy();
  return { settings: (prefix) => bucketSettings(daemon.url, prefix), stop: daemon.stop };
}

/** s3rver, behind a proxy. `fault(request)` may give a status to answer with, or 'hang', and may take its time. */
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
  const proxy = createHttpServer(async (incoming, response) => {
    const fault = await bucket.fault(incoming);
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
  const client = clientOf(daemon);
  return Object.assign(bucket, {
    settings: (prefix) => bucketSettings(`http://127.0.0.1:${proxy.address().port}`, prefix),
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
