// Stands in for an app's webhook receiver or reviewer. Every message is checked by the standardwebhooks package.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';

export const SECRET = `whsec_${Buffer.from('a secret of thirty-two bytes, ok').toString('base64')}`;

/** `answer(message)` gives a status, a status with a body and headers, or 'hang'. A wrong signature is counted, and answered with 401. */
export async function startReceiver(answer = () => 204) {
  const receiver = { answer, messages: [], forgeries: 0 };
  const server = createServer(async (request, response) => {
    let message;
    try {
      message = new Webhook(SECRET).verify(await text(request), request.headers);
    } catch {
      receiver.forgeries += Number(request.complete);
      return response.writeHead(401).end();
    }
    const entry = { ...message, id: request.headers['webhook-id'], atMs: Date.now() };
    receiver.messages.push(entry);
    const [status, body, headers] = [await receiver.answer(message)].flat();
    entry.status = status;
    if (status !== 'hang') response.writeHead(status, { location: '/elsewhere', ...headers }).end(body);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return Object.assign(receiver, {
    url: `http://127.0.0.1:${server.address().port}/hook`,
    taken: (type) => receiver.messages.filter((message) => message.status < 300 && message.type === type),
    stop: () => server.close().closeAllConnections(),
  });
}
