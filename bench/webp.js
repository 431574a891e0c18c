// Usage: npm run bench:webp -- FOLDER... [--butteraugli] [--qualities]. Our WebP encoder against libwebp's method 4.
// Figures are medians over the half of each folder that is not tuned on.
import { parseArgs } from 'node:util';
import {
  butteraugliOf,
  curve,
  loadHalf,
  logBytesAt,
  megapixelsPerSecond,
  ourWebp,
  sharps,
  ssimulacra2,
} from './curves.js';
import { machine, median, printHead, printRow } from './shared.js';

const QUALITIES = [30, 50, 65, 75, 82, 88, 92, 96];
/** Each encoder is asked for the score that libwebp's method 4 reaches at these. */
const MARKS = [60, 84, 92];
const DEFAULT_QUALITY = 84;
const libwebp = sharps({ effort: 4 }, 'webp');
const ENCODERS = {
  'libwebp, method 2': sharps({ effort: 2 }, 'webp'),
  'libwebp, method 6': sharps({ effort: 6 }, 'webp'),
  ...Object.fromEntries([0, 1, 2, 3, 4, 5, 6].map((effort) => [`effort ${effort}`, ourWebp(effort)])),
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { butteraugli: { type: 'boolean' }, qualities: { type: 'boolean' }, only: { type: 'string', default: '' } },
});
const photos = [];
for (const folder of positionals) photos.push(...(await loadHalf(folder, 'report')));

async function eachPhoto(measure) {
  const results = [];
  for (const [index, photo] of photos.entries()) results.push(await measure(photo, index));
  return results;
}

async function compareQualities() {
  printHead(['Quality', "Score over libwebp's: median", 'Lowest', 'Highest']);
  for (const quality of [1, 10, 20, 30, 40, 50, 60, 70, 75, 80, 84, 90, 95, 100]) {
    const scoreOf = async (photo, encode) => ssimulacra2(photo, await encode(photo, quality));
    const gaps = await eachPhoto(async (photo) => (await scoreOf(photo, ourWebp(4))) - (await scoreOf(photo, libwebp)));
    printRow([quality, ...[median(gaps), Math.min(...gaps), Math.max(...gaps)].map((gap) => gap.toFixed(1))]);
  }
}

async function compareBytes(marks, qualities, measure) {
  const baselines = await eachPhoto((photo) => curve(photo, libwebp, marks, measure));
  printHead(['Encoder', ...marks.map((quality) => `Bytes at libwebp's ${quality}`), 'Worst', 'Speed']);
  for (const [name, encode] of Object.entries(ENCODERS).filter(([name]) => new RegExp(values.only).test(name))) {
    const shares = await eachPhoto(async (photo, index) => {
      const points = await curve(photo, encode, qualities, measure);
      return baselines[index].map(({ score, logBytes }) => Math.exp(logBytesAt(points, score) - logBytes));
    });
    const speedOf = (photo, which) => megapixelsPerSecond([photo], which, DEFAULT_QUALITY);
    const speeds = await eachPhoto(async (photo) => (await speedOf(photo, encode)) / (await speedOf(photo, libwebp)));
    printRow([
      name,
      ...marks.map((_, mark) => median(shares.map((share) => share[mark])).toFixed(3)),
      Math.max(...shares.flat()).toFixed(3),
      `${median(speeds).toFixed(1)}x`,
    ]);
  }
}

console.log(`${photos.length} photographs, ${machine()}\n`);
if (values.qualities) await compareQualities();
else if (values.butteraugli) await compareBytes([DEFAULT_QUALITY], [75, 84, 91], butteraugliOf);
else await compareBytes(MARKS, QUALITIES, ssimulacra2);
