// Usage: npm run bench:jxl -- FOLDER... Our JPEG XL encoder against libjxl, both at the default effort.
// Figures are medians over the half of each folder that is not tuned on.
import { judge, loadHalf, logBytesAt } from './curves.js';
import { decodeJxl, libjxl, ourJxl } from './jxl-codecs.js';
import { machine, median, printHead, printRow } from './shared.js';

/** These are the qualities 92, 80 and 60. */
const DISTANCES = [0.82, 1.9, 3.7];
const DEFAULT_DISTANCE = DISTANCES[1];
const SPEED_ROUNDS = 7;

const photos = [];
for (const folder of process.argv.slice(2)) photos.push(...(await loadHalf(folder, 'report')));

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

console.log(`${photos.length} pictures, ${machine()}\n`);
const marks = DISTANCES.toReversed().join(', ');
printHead([`Bytes at the score of libjxl's ${marks}`, 'Worst', 'At its 3-norm', 'Score over its own', 'Speed']);
const encoders = [ourJxl, libjxl];
const rows = [];
for (const photo of photos) {
  const [ours, theirs] = encoders.map((encode) => curvesOf(photo, encode));
  const [byScore, byNorm] = theirs.map((points, metric) =>
    points.map(({ score, logBytes }) => Math.exp(logBytesAt(ours[metric], score) - logBytes)),
  );
  const gaps = theirs[0].map(({ score }, mark) => Math.exp(-score) - Math.exp(-ours[0][mark].score));
  const rounds = Array.from({ length: SPEED_ROUNDS }, () => encoders.map((encode) => timeOf(photo, encode)));
  rows.push({ byScore, byNorm, gaps, speed: median(rounds.map(([ourMs, theirMs]) => theirMs / ourMs)) });
}
const medians = (field, digits) =>
  DISTANCES.map((_, mark) => median(rows.map((row) => row[field][mark])).toFixed(digits)).join(', ');
printRow([
  medians('byScore', 3),
  Math.max(...rows.flatMap(({ byScore }) => byScore)).toFixed(3),
  medians('byNorm', 3),
  medians('gaps', 1),
  `${median(rows.map(({ speed }) => speed)).toFixed(2)}x`,
]);
process.exit();
