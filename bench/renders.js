// Measures masters, cache hits and blur. Usage: npm run bench:renders -- CORPUS
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startServer } from '../test/support/server.js';
import { machine, median, printHead, printRow } from './shared.js';

const [corpus] = process.argv.slice(2);
const FOLDERS = ['photos', 'heic/devices'];
const LOSSLESS = 'width=1600&height=1600&format=qoi';
const SIGMAS = [1, 2, 5, 20, 100, 1000];

const STORE = mkdtempSync(join(tmpdir(), 'pixelgate-'));
const server = await startServer({ STORE, WORKERS: 2 });

/** Gives the median time of each request, from interleaved rounds after as many to warm up. */
async function timesOf(requests, rounds) {
  const times = requests.map(() => []);
  for (let round = 0; round < 2 * rounds; round++) {
    // A request also waits for the tidying up of the one before, so each follows each as often.
    for (const [index, request] of round % 2 ? [...requests.entries()] : [...requests.entries()].reverse()) {
      const start = performance.now();
      const { status } = await request();
      if (status !== 200) throw new Error(`A request gave ${status}`);
      times[index].push(performance.now() - start);
    }
  }
  return times.map((each) => median(each.slice(rounds)));
}

async function measureMaster(file) {
  const { json: image, status } = await server.post('/v1/images?preset=library', file);
  if (status !== 201) return void console.error(image.detail);
  const form = new FormData();
  form.set('reference', new Blob([(await server.transcode(file, LOSSLESS)).body]));
  form.set('candidate', new Blob([(await server.request(`/v1/render/${image.id}?${LOSSLESS}`)).body]));
  return {
    score: (await server.post('/v1/compare', form)).json.score,
    size: image.renditions.master.bytes / file.length,
  };
}

try {
  console.log(machine());
  const filesIn = (folder) => readdirSync(join(corpus, folder)).map((name) => readFileSync(join(corpus, folder, name)));
  printHead(['Masters of', 'Files', 'Score', 'Worst', "Bytes over the upload's"]);
  for (const folder of FOLDERS) {
    const results = [];
    for (const file of filesIn(folder)) results.push(await measureMaster(file));
    const [scores, sizes] = ['score', 'size'].map((field) => results.filter(Boolean).map((result) => result[field]));
    printRow([
      folder,
      scores.length,
      median(scores).toFixed(1),
      Math.min(...scores).toFixed(1),
      median(sizes).toFixed(2),
    ]);
  }

  const [photo] = filesIn(FOLDERS[0]);
  const { id, renditions } = (await server.post('/v1/images', photo)).json;
  for (const name of ['thumbnail', 'medium']) {
    const { url, width } = renditions[name];
    const paths = [url, `/v1/render/${id}?width=${width}&format=webp`];
    const [read, hit] = await timesOf(
      paths.map((path) => () => server.request(path)),
      1000,
    );
    console.log(
      `A hit of ${width} px takes ${hit.toFixed(2)} ms, which is ${(hit / read).toFixed(2)} of its rendition's time.`,
    );
  }

  const times = await timesOf(
    [0, ...SIGMAS].map((sigma) => () => server.transcode(photo, `width=1600&format=jpeg&blur=${sigma}`)),
    10,
  );
  console.log(
    `To a JPEG of 1600 px with blur at 0, ${SIGMAS.join(', ')}: ${times.map((ms) => ms.toFixed(0)).join(', ')} ms.`,
  );
} finally {
  await server.stop();
  rmSync(STORE, { recursive: true });
}
