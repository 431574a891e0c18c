// Usage: npm run bench:jxl -- [--efforts 4,8:7] FOLDER... Our JPEG XL encoder against libjxl, at the same effort or
// at the one after a colon.
// Figures are medians over the half of each folder that is not tuned on.
import { parseArgs } from 'node:util';
import { judge, loadHalf, logBytesAt } from './curves.js';
import { decodeJxl, libjxl, ourJxl } from './jxl-codecs.js';
import { machine, median, printHead, printRow } from './shared.js';

/** These are the qualities 92, 80 and 60. */
const DISTANCES = [0.82, 1.9, 3.7];
const DEFAULT_DISTANCE = DISTANCES[1];
const SPEED_ROUNDS = 3;
/** libjxl runs out of WebAssembly's memory on a larger screenshot. */
const MAX_SIDE = 1600;

const { values, positionals } = parseArgs({
  options: { efforts: { type: 'string', default: '1,2,3,4,5,6,7,8:7,9:7,10:7' } },
  allowPositionals: true,
});
const photos = [];
for (const folder of positionals) photos.push(...(await loadHalf(folder, 'report', MAX_SIDE)));

/** Gives a curve by SSIMULACRA 2 and one by butteraugli, each with the coarsest distance first. */
function curvesOf(photo, encode) {
  const points = DISTANCES.toReversed().map((distance) => {
    const file = encode(photo, distance);
    return { ...judge(photo, decodeJxl(file)), logBytes: Math.log(file.length) };
  });
  // Both are nearly straight against the bytes when they are taken as logarithms of an error.
  return [({ score }) => 100 - score, ({ norm3 }) => norm3].map((errorOf) =>
    points.map((point) => ({ score: -Math.log(errorOf(point)), logBytes: point.logBytes })),
  );
}

function timeOf(photo, encode) {
  const start = performance.now();
  encode(photo, DEFAULT_DISTANCE);
  return performance.now() - start;
}

const theirCurves = new Map();

function compareAt(photo, effort, theirEffort) {
  const encoders = [ourJxl(`jxl.effort=${effort}`), libjxl(theirEffort)];
  const key = `${photo.name} ${theirEffort}`;
  if (!theirCurves.has(key)) theirCurves.set(key, curvesOf(photo, encoders[1]));
  const ours = curvesOf(photo, encoders[0]);
  const theirs = theirCurves.get(key);
  const [byScore, byNorm] = theirs.map((points, metric) =>
    points.map(({ score, logBytes }) => Math.exp(logBytesAt(ours[metric], score) - logBytes)),
  );
  const gaps = theirs[0].map(({ score }, mark) => Math.exp(-score) - Math.exp(-ours[0][mark].score));
  // The slow efforts time steadily enough in one round.
  const rounds = Array.from({ length: effort > 4 ? 1 : SPEED_ROUNDS }, () =>
    encoders.map((encode) => timeOf(photo, encode)),
  );
  return { byScore, byNorm, gaps, speed: median(rounds.map(([ourMs, theirMs]) => theirMs / ourMs)) };
}

console.log(`${photos.length} pictures, ${machine()}\n`);
const marks = DISTANCES.toReversed().join(', ');
printHead([
  'Effort',
  "libjxl's",
  `Bytes at the score of its ${marks}`,
  'Worst',
  'At its 3-norm',
  'Score over its own',
  'Speed',
]);
for (const pair of values.efforts.split(',')) {
  const [effort, theirEffort = effort] = pair.split(':').map(Number);
  const rows = photos.map((photo) => compareAt(photo, effort, theirEffort));
  const medians = (field, digits) =>
    DISTANCES.map((_, mark) => median(rows.map((row) => row[field][mark])).toFixed(digits)).join(', ');
  printRow([
    effort,
    theirEffort,
    medians('byScore', 3),
    Math.max(...rows.flatMap(({ byScore }) => byScore)).toFixed(3),
    medians('byNorm', 3),
    medians('gaps', 1),
    `${median(rows.map(({ speed }) => speed)).toFixed(2)}x`,
  ]);
}
process.exit();
