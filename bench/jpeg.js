// Usage: npm run bench:jpeg -- FOLDER. Sizes are geometric means over the half of the folder that is not tuned on.
import { toSharp } from '../test/support/pictures.js';
import { findTool, run } from '../test/support/tools.js';
import { curve, loadHalf, logBytesAt, megapixelsPerSecond, ours, SCORES, sharps } from './curves.js';
import { machine, mean, printHead, printRow } from './shared.js';

const QUALITIES = [40, 55, 65, 72, 78, 83, 87, 90, 93, 96];
const BUTTERAUGLI_QUALITIES = [60, 75, 85, 92];
const ENCODERS = {
  sharp: sharps({}),
  'sharp, mozjpeg': sharps({ mozjpeg: true }),
  'effort 0': ours('jpeg.effort=0'),
  'effort 1': ours('jpeg.effort=1'),
  'effort 2': ours('jpeg.effort=2'),
};

async function butteraugli(photo, file) {
  photo.png ??= await toSharp(photo.picture).png().toBuffer();
  return -Number(run('butteraugli a.png b.jpg', { 'a.png': photo.png, 'b.jpg': file }).stdout);
}

const photos = await loadHalf(process.argv[2], 'report');
// It is slow, so it gets the small photographs.
const checked =
  process.argv.includes('--butteraugli') && findTool('butteraugli')
    ? photos.filter(({ picture }) => picture.width * picture.height < 1e6)
    : [];
const marks = [];
for (const photo of checked) marks.push(await butteraugli(photo, await ENCODERS.sharp(photo, 80)));

console.log(`${photos.length} photographs, ${machine()}\n`);
printHead([
  'Encoder',
  ...SCORES.map((score) => `Bytes at ${score}`),
  ...(checked.length ? ['Bytes at equal butteraugli'] : []),
  'MP/s',
]);
let baseline;
for (const [name, encode] of Object.entries(ENCODERS)) {
  const curves = [];
  const others = [];
  for (const photo of photos) curves.push(await curve(photo, encode, QUALITIES));
  for (const photo of checked)
    others.push(logBytesAt(await curve(photo, encode, BUTTERAUGLI_QUALITIES, butteraugli), marks[others.length]));
  const sizes = [
    ...SCORES.map((score) => mean(curves.map((points) => logBytesAt(points, score)))),
    ...(checked.length ? [mean(others)] : []),
  ];
  baseline ??= sizes;
  printRow([
    name,
    ...sizes.map((size, index) => Math.exp(size - baseline[index]).toFixed(3)),
    Math.round(await megapixelsPerSecond(photos, encode)),
  ]);
}
