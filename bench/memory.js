// Compares each job's estimate and ceiling with its measured peak, for every format pair at two sizes.
// Every job gets a new server, since a worker's heaps never shrink. Usage: npm run bench:memory [-- PATTERN]
import { OUTPUT_FORMATS } from '../dist/src/image/formats/registry.js';
import { scene } from '../test/support/pictures.js';
import { WRITER_TOOLS, WRITERS } from '../test/support/samples.js';
import { startServer } from '../test/support/server.js';
import { findTool } from '../test/support/tools.js';
import { machine, MIB, printHead, printRow, resetPeak, residentBytes } from './shared.js';

const SIZES = [
  [1280, 960],
  [4048, 3036],
];
const OUTPUTS = [...OUTPUT_FORMATS.map((format) => `format=${format}`), 'format=jpeg&width=512'];
const pattern = new RegExp(process.argv[2] ?? '');

/** A WebP from these is also tried without loss if it is a graphic, so the estimate has to allow for one. */
const LOSSLESS_FORMATS = ['png', 'gif', 'qoi', 'bmp', 'tiff', 'svg', 'psd', 'ico', 'pdf'];

/** Like a screenshot of a page with a photograph on it, two thirds are flat. */
function asGraphic(picture) {
  return { ...picture, data: Buffer.from(picture.data).fill(255, 0, Math.floor((2 * picture.data.length) / 3)) };
}

async function measure(file, tiny, query) {
  const server = await startServer({ JOB_TIMEOUT_MS: 600_000, JOB_MEMORY_BYTES: '2GiB', EXTRA_FORMATS: 'all' });
  try {
    const { estimate } = await server.probe(file, query);
    // Compiled code is the worker's, not the job's.
    await server.transcode(tiny, query);
    resetPeak(server.child.pid);
    const before = residentBytes(server.child.pid);
    const response = await server.transcode(file, query);
    const resident = residentBytes(server.child.pid, 'VmHWM') - before;
    const { peakMemoryBytes = 0, durationMs } = await server.logOf(response);
    return { ...estimate, status: response.status, logged: peakMemoryBytes, resident, durationMs };
  } finally {
    await server.stop();
  }
}

console.log(`${machine()}. MiB; the peak is the larger of the logged one and the growth of resident memory.\n`);
printHead(['Job', 'Estimate', 'Ceiling', 'Logged', 'Resident', 'Estimate / peak', 'ms']);
const results = [];
for (const [width, height] of SIZES) {
  const picture = await scene(width, height);
  for (const [format, write] of Object.entries(WRITERS)) {
    const jobs = OUTPUTS.map((query) => ({ query, name: `${format} ${width}x${height} ${query}` })).filter(({ name }) =>
      pattern.test(name),
    );
    if (!(WRITER_TOOLS[format] ?? []).every(findTool))
      console.error(`Skipped ${format}: needs ${WRITER_TOOLS[format]}`);
    else if (jobs.length > 0) {
      const photo = await write(picture);
      const tiny = await write(await scene(64, 64));
      for (const { name, query } of jobs) {
        const file =
          query === 'format=webp' && LOSSLESS_FORMATS.includes(format) ? await write(asGraphic(picture)) : photo;
        const { memoryBytes, memoryCeilingBytes, logged, resident, status, durationMs } = await measure(
          file,
          tiny,
          query,
        );
        const peak = Math.max(logged, resident);
        results.push({ status, ratio: memoryBytes / peak, share: peak / memoryCeilingBytes });
        const sizes = [memoryBytes, memoryCeilingBytes, logged, resident].map((value) => Math.round(value / MIB));
        printRow([
          name,
          ...sizes,
          status === 200 ? (memoryBytes / peak).toFixed(2) : `status ${status}`,
          Math.round(durationMs),
        ]);
      }
    }
  }
}
const ratios = results.map(({ ratio }) => ratio);
const misses = results.filter(
  ({ status, ratio, share }) => status !== 200 || share > 1 || ratio < 0.5 || ratio > 2,
).length;
console.log(
  `\n${results.length} jobs: estimate / peak from ${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)};`,
  `the peak is at most ${Math.max(...results.map(({ share }) => share)).toFixed(2)} of the ceiling; ${misses} misses.`,
);
process.exitCode = misses > 0 ? 1 : 0;
