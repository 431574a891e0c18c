// Every pair of operations, on two replicas of a store in memory, in orders that the test chooses and with a clock of its
// own. The first of the pair stalls, or crashes, at each of its requests in turn.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { ResumableUploads } from '../../dist/src/operations/resumable-uploads.js';
import { storeImage } from '../../dist/src/operations/store-image.js';
import { changeImage, removeImageIf } from '../../dist/src/store/changes.js';
import { eraseOwner } from '../../dist/src/store/erase-owner.js';
import { ImageStore } from '../../dist/src/store/image-store.js';
import { listImages } from '../../dist/src/store/listing.js';
import { Outbox } from '../../dist/src/store/outbox.js';
import { expiryAfter, renditionKey } from '../../dist/src/store/record.js';
import { RenderCache } from '../../dist/src/store/render-cache.js';
import { sweepExpiredImages, sweepLeftovers } from '../../dist/src/store/sweeper.js';
import { UploadStore } from '../../dist/src/store/upload-store.js';
import { Actor, MemoryBlobs } from '../support/memory-store.js';
import { seededRandom } from '../support/pictures.js';

const clock = vi.hoisted(() => ({ ms: 0 }));
// Whoever waits for a lock tries only a few times before giving up.
vi.mock('node:timers/promises', () => ({ setTimeout: async () => void (clock.ms += 2000) }));
vi.mock('../../dist/src/operations/renditions.js', async () => {
  const { source, placeholder } = (await import('../support/record-v1.json')).default;
  const output = { bytes: Buffer.from('abc'), format: 'jpeg', width: 3, height: 4, frames: 1, warnings: [] };
  return { makeRenditions: async () => ({ source, placeholder, outputs: { a: output, b: output }, previews: [] }) };
});

const START_MS = Date.UTC(2030, 0, 1);
const HOUR_MS = 3_600_000;
const KEEP_SECONDS = 100;
/** A lock's lease ends within this. */
const STALL_MS = 31_000;
const bytes = Buffer.from('an upload');
const preset = { a: {}, b: {} };
const terms = { presetName: 'web', owner: 'ann' };
const ticketOf = (digit) => ({ expiresAt: START_MS / 1000 + 600, nonce: digit.repeat(24), uses: 1 });
const caller = () => ({ signal: new AbortController().signal, stageMs: {}, reservation: { take() {}, hold() {} } });

function replicaOf(blobs) {
  const store = new ImageStore(blobs, HOUR_MS, new Outbox(blobs));
  const ingest = { store, pool: { limits: {}, expectRoom() {} } };
  const rules = {
    resumableQuotaBytes: 2 ** 30,
    resumableOwnerQuotaBytes: 2 ** 30,
    resumableExpiryMs: HOUR_MS,
    presetNamed: () => preset,
  };
  return {
    store,
    uploads: new ResumableUploads(new UploadStore(blobs), ingest, rules),
    upload: async (more) => (await storeImage(ingest, { ...terms, bytes, preset, ...more }, caller())).record.id,
    sweep: { store, signal: new AbortController().signal, onError: assert.ifError },
  };
}

const sendFirstImage = (replica) => replica.upload({ idempotencyKey: 'first', keepFor: KEEP_SECONDS });
const change =
  (fields) =>
  (replica, { id }) =>
    changeImage(replica.store, id, fields()).then(() => undefined);

/** Each is given a replica, and the image `id` and the `open` upload that are there. One that stores an image gives its id. */
const OPERATIONS = {
  upload: (replica) => replica.upload({ idempotencyKey: 'second' }),
  retry: sendFirstImage,
  'upload by ticket': (replica) => replica.upload({ ticket: ticketOf('1') }),
  'begin tus': async ({ uploads }) => void (await uploads.create(9, { ...terms, ticket: ticketOf('1') })),
  'finish tus': async ({ uploads }, { open }) => (await uploads.append(open.id, 0, () => [bytes], caller())).imageId,
  'end tus': ({ uploads }, { open }) => uploads.parts.remove(open),
  keep: change(() => ({ expiresAt: undefined })),
  prolong: change(() => ({ expiresAt: expiryAfter(99_999) })),
  'change data': change(() => ({ data: { changed: true } })),
  render: ({ store }, { id }) => new RenderCache(store, {}).save({ id, key: 'r', isPublic: true }, {}, bytes),
  delete: async ({ store }, { id }) =>
    assert.ok(await store.remove(id), Object.assign(new Error(), { code: 'not_found' })),
  'delete if unchanged': ({ store }, { id }) =>
    removeImageIf(store, id, ({ data }) => assert.ok(!data, Object.assign(new Error(), { code: 'conflict' }))),
  erase: async ({ store, uploads }) => void (await eraseOwner(store, uploads.parts, 'ann', HOUR_MS)),
  expire({ sweep }) {
    clock.ms += 1000 * KEEP_SECONDS;
    return sweepExpiredImages(sweep);
  },
  sweep: ({ sweep }) => sweepLeftovers(sweep, HOUR_MS),
};
const CHANGES = ['keep', 'prolong', 'change data', 'delete if unchanged', 'expire'];
const DELETES = ['delete', 'delete if unchanged', 'erase'];

let start;
beforeAll(async () => {
  // A spy would keep every one of millions of calls.
  Date.now = () => clock.ms;
  // The real one ends on another thread, at a moment that the test cannot choose.
  crypto.subtle.digest = async (_name, data) => createHash('sha256').update(data).digest();
  clock.ms = START_MS;
  const objects = new Map();
  const replica = replicaOf(new MemoryBlobs(objects));
  const id = await sendFirstImage(replica);
  start = { objects, id, open: await replica.uploads.create(9, { ...terms, ticket: ticketOf('2') }, 'filename YQ==') };
});

/** One store, and the operations that run on it. */
class Run {
  objects = new Map(start.objects);
  trace = [];

  constructor(names, hasConditions) {
    clock.ms = START_MS + 1;
    this.hasConditions = hasConditions;
    this.observer = replicaOf(new MemoryBlobs(this.objects));
    const on = (gate) => replicaOf(new MemoryBlobs(this.objects, { hasConditions, gate }));
    this.actors = names.map((name) => new Actor(name, (gate) => OPERATIONS[name](on(gate), start), this.trace));
  }

  has = (...names) => this.actors.some(({ name }) => names.includes(name));
  acknowledged = (...names) =>
    this.actors.filter(({ name, outcome }) => names.includes(name) && outcome && !outcome.error);
  keys = (pattern) => [...this.objects.keys()].filter((key) => key.match(pattern));

  async step(actor, random) {
    clock.ms++;
    await actor.step(random);
    const isDeleted = this.acknowledged('delete', 'delete if unchanged', 'erase').length > 0;
    if (isDeleted && this.hasConditions) assert.deepEqual(this.keys(`${start.id}/record`), [], 'it came back');
  }

  /** Runs the actors to their ends or their limits of steps, each for a few requests at a time. */
  async interleave(random, limits = []) {
    const mayGoOn = (actor) => !actor.outcome && actor.steps < (limits[this.actors.indexOf(actor)] ?? Infinity);
    for (let ready; (ready = this.actors.filter(mayGoOn)).length > 0;) {
      const actor = ready[Math.floor(random() * ready.length)];
      do await this.step(actor, random);
      while (mayGoOn(actor) && random() < 0.7);
    }
  }

  async sweepAfter(ms) {
    clock.ms += ms;
    await sweepLeftovers(this.observer.sweep, HOUR_MS);
    await sweepExpiredImages(this.observer.sweep);
    await this.observer.uploads.parts.removeExpired(this.observer.sweep.signal);
  }

  async listed(owner) {
    return (await listImages(this.observer.store, { owner, limit: 100 })).records;
  }
}

async function checkAcknowledgedWrites(run) {
  const { store } = run.observer;
  const stored = run.acknowledged('upload', 'upload by ticket', 'finish tus').map(({ outcome }) => outcome.value);
  // Where conditions are ignored, replicas can overwrite each other's claims and changes.
  if (!run.hasConditions) return;
  if (!run.has('erase')) for (const id of stored) assert.ok(await store.find(id), 'an upload was lost');
  for (const name of run.has(...DELETES) ? [] : ['upload', 'retry', 'finish tus'])
    assert.ok(new Set(run.acknowledged(name).map(({ outcome }) => outcome.value)).size <= 1, 'one key made two images');
  assert.ok(run.acknowledged('upload by ticket', 'begin tus').length <= 1, 'one use of a ticket was given twice');
  const record = await store.read(start.id);
  if (run.acknowledged('change data').length > 0 && record !== 'absent') assert.ok(record.data, 'data was lost');
  const isKept = run.acknowledged('keep', 'prolong').length > 0;
  if (isKept && !run.has(...DELETES)) assert.ok(await store.find(start.id), 'an image that was kept expired');
  if (run.acknowledged('keep').length > 0 && !run.has('prolong')) assert.equal(record.expiresAt, undefined);
}

/** What is listed is whole, and what began before an erase is not listed. */
async function checkLists(run) {
  const [erase] = run.acknowledged('erase');
  const startedLater = ({ name, startMs }) => name !== 'erase' && name !== 'finish tus' && startMs > erase.startMs;
  const records = await run.listed('ann');
  if (erase && !run.actors.some(startedLater)) assert.deepEqual([...records, ...(await run.listed())], []);
  for (const { id, renditions } of records)
    for (const name of Object.keys(renditions))
      assert.ok(run.objects.has(renditionKey(id, name, 'jpeg')), 'a listed image lacks a file');
  return records;
}

/** `unswept` are images that may have expired, and wait for a sweep. */
async function checkOnlyImagesAreLeft(run, unswept = []) {
  const ids = (await checkLists(run)).map(({ id }) => id);
  const isStray = (key) => ![...ids, ...unswept].some((id) => key.includes(id));
  assert.deepEqual([...run.keys(/^(images|index)/).filter(isStray), ...run.keys(/^pending/)], []);
  for (const id of ids) assert.notDeepEqual(run.keys(`^events/.*${id}_created`), [], 'an image was not announced');
}

async function check(run) {
  const hasCrashed = run.actors.some(({ outcome }) => !outcome);
  for (const { outcome } of run.actors) {
    const { error } = outcome ?? {};
    const isRefusal = ['not_found', 'conflict'].includes(error?.code) || /holds the lock/.test(error?.cause);
    if (error && !isRefusal) throw error;
  }
  const isDeleted = run.acknowledged(...DELETES).length > 0;
  await checkAcknowledgedWrites(run);
  if (!hasCrashed) await checkOnlyImagesAreLeft(run, [start.id]);
  // Where conditions are ignored, a change that another overwrote leaves its empty expiry entry until that falls due.
  const mayLoseChange = !run.hasConditions && run.actors.filter(({ name }) => CHANGES.includes(name)).length > 1;
  if (!hasCrashed && isDeleted)
    assert.deepEqual(run.keys(`^(?!events${mayLoseChange ? '|expiry' : ''}).*${start.id}`), []);
  if (run.hasConditions) await checkLists(run);

  await run.sweepAfter(HOUR_MS + 1);
  await checkAcknowledgedWrites(run);
  await checkOnlyImagesAreLeft(run);
  if (isDeleted) assert.deepEqual(run.keys(`^(images|index).*${start.id}`), []);
  const isAnnouncedAsDeleted = run.keys(`^events/.*${start.id}_deleted`).length > 0;
  assert.equal(isAnnouncedAsDeleted, (await run.observer.store.read(start.id)) === 'absent');

  await OPERATIONS.erase(run.observer);
  await run.sweepAfter(1000 * HOUR_MS);
  assert.deepEqual(run.keys(/^(?!events)/), []);
}

/** Gives whether the first operation ended within the schedule's limit on it. */
async function tryOrder(names, hasConditions, label, schedule) {
  const run = new Run(names, hasConditions);
  try {
    await schedule(run);
    await check(run);
  } catch (error) {
    error.message += `\n${names.join(' beside ')}, ${label}:\n${run.trace.join('\n')}`;
    throw error;
  }
  return !!run.actors[0].outcome;
}

describe.each([
  ['with', true],
  ['without', false],
])('%s conditional writes', (_, hasConditions) => {
  test.each(Object.keys(OPERATIONS))(
    '"%s" may stall or crash at any step, beside any other operation',
    async (first) => {
      let runs = 0;
      for (const second of Object.keys(OPERATIONS))
        for (let steps = 1, hasEnded = false; !hasEnded; steps++) {
          const seed = ++runs;
          const names = [first, second];
          await tryOrder(names, hasConditions, `stalled after ${steps} steps`, async (run) => {
            await run.interleave(seededRandom(seed), [steps, 0]);
            clock.ms += STALL_MS;
            await run.interleave(seededRandom(seed), [steps]);
            await run.interleave(seededRandom(seed));
          });
          await tryOrder(names, hasConditions, `seed ${seed}`, (run) => run.interleave(seededRandom(seed)));
          hasEnded = await tryOrder(names, hasConditions, `seed ${seed}, crashed after ${steps} steps`, (run) =>
            run.interleave(seededRandom(seed), [steps]),
          );
        }
      expect(runs).toBeGreaterThan(Object.keys(OPERATIONS).length);
    },
  );

  test('a delete beside three changes and three first renders leaves nothing', async () => {
    const names = ['delete', 'keep', 'prolong', 'change data', 'render', 'render', 'render'];
    for (let seed = 1; seed <= 300; seed++)
      expect(await tryOrder(names, hasConditions, `seed ${seed}`, (run) => run.interleave(seededRandom(seed)))).toBe(
        true,
      );
  });
});
