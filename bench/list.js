// Times a page of images in a small store and a large one, on a folder and on a bucket.
// Usage: npm run bench:list
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { entriesOf } from '../dist/src/store/image-index.js';
import { newId, recordKey } from '../dist/src/store/record.js';
import { ROOT, startServer } from '../test/support/server.js';
import { machine, median, printHead, printRow } from './shared.js';

const SIZES = [1000, 100_000];
const OWNERS = 5;
const UPLOAD_INTERVAL_MS = 1000;
const ROUNDS = 60;
const template = JSON.parse(readFileSync(join(ROOT, 'test/support/record-v1.json')));

/** A list reads only entries and records, so these images have no renditions. */
function blobsFor(count) {
  const blobs = new Map([['index/migration.json', '{"isDone":true}']]);
  for (let age = 0; age < count; age++) {
    const createdAt = new Date(Date.now() - age * UPLOAD_INTERVAL_MS).toISOString();
    const record = { ...template, id: newId(), createdAt, owner: `user-${age % OWNERS}` };
    blobs.set(recordKey(record.id), JSON.stringify(record));
    for (const entry of entriesOf(record)) blobs.set(entry, '');
  }
  return blobs;
}

async function inFolder(blobs) {
  const STORE = mkdtempSync(join(tmpdir(), 'pixelgate-'));
  for (const [key, text] of blobs) {
    mkdirSync(dirname(join(STORE, key)), { recursive: true });
    writeFileSync(join(STORE, key), text);
  }
  return { settings: { STORE }, close: () => rmSync(STORE, { recursive: true }) };
}

/** s3rver reads all of its keys for each list, where S3 seeks. So this bucket keeps them sorted in memory. */
async function inBucket(blobs) {
  const keys = [...blobs.keys()].sort();
  const firstAfter = (key, low = 0, high = keys.length, middle = (low + high) >> 1) =>
    low === high ? low : keys[middle] > key ? firstAfter(key, low, middle) : firstAfter(key, middle + 1, high);
  const bucket = { requests: 0 };
  const server = createServer((request, response) => {
    const { pathname, searchParams: query } = new URL(request.url, 'http://bucket');
    bucket.requests++;
    if (!query.has('prefix')) return response.end(blobs.get(pathname.replace('/images/', '')));
    const start = firstAfter(query.get('start-after') ?? query.get('prefix'));
    const page = keys
      .slice(start, start + Number(query.get('max-keys')))
      .filter((key) => key.startsWith(query.get('prefix')));
    const contents = page.map(
      (key) => `<Contents><Key>${key}</Key><LastModified>${template.createdAt}</LastModified></Contents>`,
    );
    response.end(`<ListBucketResult>${contents.join('')}</ListBucketResult>`);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const settings = {
    STORE: 's3://images',
    AWS_ENDPOINT_URL: `http://127.0.0.1:${server.address().port}`,
    AWS_ACCESS_KEY_ID: 'a',
    AWS_SECRET_ACCESS_KEY: 'a',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
  return Object.assign(bucket, { settings, close: () => server.close().closeAllConnections() });
}

async function timePage({ server, store }, query) {
  const requestsBefore = store.requests;
  const start = performance.now();
  const { json } = await server.request(`/v1/images?${query}`);
  if (json.images.length !== 50) throw new Error(`A page has ${json.images.length} images`);
  return { ms: performance.now() - start, requests: store.requests - requestsBefore };
}

/** Gives the cursor of the page in the middle of the store. */
async function middleCursor(server, count) {
  let cursor = '';
  for (let seen = 0; seen < count / 2; seen += 500)
    cursor = `cursor=${(await server.request(`/v1/images?limit=500&${cursor}`)).json.next}`;
  return cursor;
}

console.log(machine());
printHead(['Store', 'Page of 50', ...SIZES.map((size) => `ms at ${size}`), 'Ratio', 'Requests']);
for (const [kind, open] of Object.entries({ folder: inFolder, bucket: inBucket })) {
  const setups = [];
  try {
    for (const count of SIZES) {
      const store = await open(blobsFor(count));
      const server = await startServer(store.settings);
      const setup = { store, server };
      setups.push(setup);
      setup.queries = { first: '', middle: await middleCursor(server, count), "an owner's": 'owner=user-1' };
    }
    for (const page of Object.keys(setups[0].queries)) {
      const runs = setups.map(() => []);
      for (let round = 0; round < 2 * ROUNDS; round++)
        for (const [index, setup] of setups.entries()) runs[index].push(await timePage(setup, setup.queries[page]));
      const medianOf = (field) => runs.map((each) => median(each.slice(ROUNDS).map((run) => run[field])));
      const [small, large] = medianOf('ms');
      printRow([
        kind,
        page,
        small.toFixed(1),
        large.toFixed(1),
        (large / small).toFixed(2),
        kind === 'bucket' ? medianOf('requests').join(', ') : '',
      ]);
    }
  } finally {
    for (const { server, store } of setups) await server.stop().then(store.close);
  }
}
