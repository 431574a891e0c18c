// Fuzzes one target in a worker thread: mutates inputs, and keeps those that take a branch a new number of times.
import { register } from 'node:module';
import { parentPort, workerData } from 'node:worker_threads';
import { seededRandom } from '../test/support/pictures.js';

const MAX_BRANCHES = 8192;
const EDGE_VALUES = [0, 1, 2, 3, 4, 7, 8, 16, 0x7f, 0x80, 0xfe, 0xff];

const hits = (globalThis.hits = new Uint8Array(MAX_BRANCHES));
register('./instrument.js', import.meta.url);
const { attempt, TARGETS } = await import('./targets.js');

const { name, runs, seed, progress, current } = workerData;
const random = seededRandom(seed);
const below = (limit) => Math.floor(random() * limit);
const pick = (list) => list[below(list.length)];
const corpus = [];
const seen = new Uint8Array(MAX_BRANCHES);
const hitWords = new Uint32Array(hits.buffer);

const splice = (data, at, removed, added) => Buffer.concat([data.subarray(0, at), added, data.subarray(at + removed)]);
const pieceOf = (data, at = below(data.length)) => data.subarray(at, at + 1 + below(2 ** below(8)));
const MUTATIONS = [
  (data, at) => data.fill(data[at] ^ (1 << below(8)), at, at + 1),
  (data, at) => data.fill(below(256), at, at + 1),
  (data, at) => data.fill((data[at] + below(9) - 4) & 0xff, at, at + 1),
  (data, at) => data.fill(pick(EDGE_VALUES), at, Math.min(data.length, at + pick([1, 1, 2, 4]))),
  (data, at) => splice(data, at, 1 + below(2 ** below(10)), Buffer.alloc(0)),
  (data, at) => splice(data, at, 0, pieceOf(pick(corpus))),
  (data, at, piece = pieceOf(pick(corpus))) => splice(data, at, piece.length, piece),
];

function mutate(original) {
  let data = Buffer.from(original);
  for (let edits = 1 + below(4); edits > 0 && data.length > 0; edits--)
    data = pick(MUTATIONS)(data, below(data.length));
  return data.subarray(0, current.length);
}

/** Counts fall into buckets of 1, 2-3, 4-7 and so on. */
function coversMore() {
  let isNew = false;
  for (let word = 0; word < hitWords.length; word++) {
    for (let branch = 4 * word; hitWords[word] !== 0; hits[branch++] = 0) {
      const bucket = hits[branch] && 1 << (31 - Math.clz32(hits[branch]));
      isNew ||= (bucket & ~seen[branch]) !== 0;
      seen[branch] |= bucket;
    }
  }
  return isNew;
}

const { repair = (data) => data, kernels = [] } = TARGETS[name];
const reached = Object.fromEntries(kernels.map((kernel) => [kernel, 0]));
const seeds = await TARGETS[name].seeds();
const started = performance.now() / 1000;
hits.fill(0);
// Typed errors are the usual outcome, and their stacks would take most of the time.
Error.stackTraceLimit = 0;
for (let run = 0; run < runs; run++) {
  const input = seeds[run] ?? repair(mutate(pick(below(4) === 0 ? seeds : corpus)));
  current.set(input);
  progress.set([run + 1, input.length]);
  for (const kernel of await attempt(name, input)) reached[kernel]++;
  if (coversMore()) corpus.push(input);
}
const shares = Object.entries(reached).map(
  ([kernel, count]) => `; ${((100 * count) / runs).toFixed(1)}% reach ${kernel}`,
);
parentPort.postMessage(
  `${runs} inputs, ${seen.filter(Boolean).length} branches, ${corpus.length} kept, ${Math.round(performance.now() / 1000 - started)} s${shares.join('')}`,
);
