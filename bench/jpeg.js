// Usage: npm run bench:jpeg -- FOLDER... Sizes are geometric means over the half of each folder that is not tuned on.
import { butteraugliOf, curve, loadHalf, logBytesAt, megapixelsPerSecond, ours, SCORES, sharps } from './curves.js';
import { machine, mean, printHead, printRow } from './shared.js';

const QUALITIES = [40, 55, 65, 72, 78, 83, 87, 90, 93, 96];
/** Each encoder is asked for the 3-norms that sharp reaches at these qualities. */
const MARKS = [65, 80, 90];
const ENCODERS = {
  sharp: sharps({}),
  'sharp, mozjpeg': sharps({ mozjpeg: true }),
  'effort 0': ours('jpeg.effort=0'),
  'effort 1': ours('jpeg.effort=1'),
  'effort 2': ours('jpeg.effort=2'),
};

const photos = [];
for (const folder of process.argv.slice(2)) photos.push(...(await loadHalf(folder, 'report')));
const marks = [];
for (const photo of photos) marks.push(await curve(photo, ENCODERS.sharp, MARKS, butteraugliOf));

console.log(`${photos.length} photographs, ${machine()}\n`);
printHead([
  'Encoder',
  ...SCORES.map((score) => `Bytes at ${score}`),
  ...MARKS.map((quality) => `At the 3-norm of sharp's ${quality}`),
  'MP/s',
]);
let baseline;
for (const [name, encode] of Object.entries(ENCODERS)) {
  const rows = [];
  for (const [index, photo] of photos.entries()) {
    const scores = await curve(photo, encode, QUALITIES);
    const norms = await curve(photo, encode, QUALITIES, butteraugliOf);
    rows.push([
      ...SCORES.map((score) => logBytesAt(scores, score)),
      ...marks[index].map(({ score }) => logBytesAt(norms, score)),
    ]);
  }
  const sizes = rows[0].map((_, column) => mean(rows.map((row) => row[column])));
  baseline ??= sizes;
  printRow([
    name,
    ...sizes.map((size, index) => Math.exp(size - baseline[index]).toFixed(3)),
    Math.round(await megapixelsPerSecond(photos, encode)),
  ]);
}
