// Stands in for `pixelgate codec`, and answers jobs as a test tells it to.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { BUILD_ID } from '../../dist/src/build-id.js';
import { FrameReader, writeFrame } from '../../dist/src/pool/protocol/frames.js';
import { decodeRequest, encodeReply } from '../../dist/src/pool/protocol/requests.js';

/** `fake.onJob({ id, task, socket, reply })` is called for each job. */
export async function startFakeCodec(path) {
  const fake = { version: BUILD_ID };
  const sockets = [];
  const serve = (socket) => {
    const onFrame = (frame) => {
      const { type, task } = decodeRequest(frame);
      const reply = (value) => writeFrame(socket, { id: frame.id, ...encodeReply(value) });
      if (type === 'hello') reply({ version: fake.version, confinement: [], hasNetwork: true, nativeEncoders: false });
      else if (type === 'ping' || type === 'terminate') reply({});
      else if (type === 'run' && task.input.uploads.length === 0) reply({ output: {}, heapBytes: 0 });
      else if (type === 'run') fake.onJob({ id: frame.id, task, socket, reply });
    };
    const reader = new FrameReader(() => ({ maxHeadBytes: Infinity, maxBodyBytes: Infinity }), onFrame);
    socket.on('data', (chunk) => reader.push(chunk));
  };
  const halves = new Map();
  const server = createServer(async (socket) => {
    sockets.push(socket.on('error', () => {}));
    const { role, session } = JSON.parse((await once(socket, 'data'))[0]);
    const pair = halves.set(session, { ...halves.get(session), [role]: socket }).get(session);
    if (!pair.control || !pair.channel) return;
    serve(pair.channel);
    pair.control.write('\n');
  });
  await once(server.listen(path), 'listening');
  fake.stop = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  return fake;
}
