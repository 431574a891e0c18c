// What the soak's clients do with a file. Each visit gives the status of its last response.
const QUERIES = [
  'format=jpeg&width=512',
  'format=jpeg&width=1600',
  'format=webp&width=1024',
  'format=avif&width=512',
  'format=png&width=400&trim=true&blur=3',
  'format=jpeg&width=300&height=300&fit=cover&position=smart&sharpen=1',
  'format=jxl&width=400',
];
const TUS = { 'tus-resumable': '1.0.0', 'content-type': 'application/offset+octet-stream' };

export const OWNERS = ['ann', 'bob', 'eve'];
export const API_KEY = 'soak';

export function visitsTo(server, random) {
  const pick = (list) => list[Math.floor(random() * list.length)];
  const call = (method, path, signal, body, headers) =>
    server.request(path, { method, body, signal, headers: { 'x-api-key': API_KEY, ...headers } });
  const ticketFor = async (signal) =>
    (await call('POST', `/v1/tickets?owner=${pick(OWNERS)}&keepFor=5&uses=2`, signal)).json;

  const transcode = (file, signal) => call('POST', `/v1/transcode?${pick(QUERIES)}`, signal, file);

  async function store(file, signal) {
    const stored = await call('POST', (await ticketFor(signal)).url, signal, file);
    if (stored.status !== 201) return stored;
    await call('GET', stored.json.url, signal);
    await call('GET', `/v1/render/${stored.json.id}?${pick(QUERIES)}`, signal);
    await call('GET', `/v1/images?owner=${stored.json.owner}`, signal);
    const act = random();
    if (act < 0.5) return call('PATCH', `/v1/images/${stored.json.id}`, signal, '{"keepFor":null}');
    return call('DELETE', act < 0.8 ? `/v1/images/${stored.json.id}` : `/v1/images?owner=${stored.json.owner}`, signal);
  }

  async function resume(file, signal) {
    const begun = await call('POST', (await ticketFor(signal)).tusUrl, signal, undefined, {
      ...TUS,
      'upload-length': file.length,
    });
    if (begun.status !== 201) return begun;
    const send = (start, end) =>
      call('PATCH', begun.headers.location, signal, file.subarray(start, end), { ...TUS, 'upload-offset': start });
    const first = await send(0, Math.floor(file.length * random()));
    if (first.status !== 204) return first;
    if (random() < 0.2) return call('DELETE', begun.headers.location, signal, undefined, TUS);
    const head = await call('HEAD', begun.headers.location, signal, undefined, TUS);
    return head.status === 200 ? send(Number(head.headers['upload-offset'])) : head;
  }

  return async (file, signal) => (await pick([transcode, transcode, store, resume])(file, signal)).status;
}
