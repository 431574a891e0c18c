// Usage: npm run tune:jxl -- FOLDER... Prints better values for src/image/formats/jxl/encoder/vardct/tuning.ts.
import sharp from 'sharp';
import { TUNING } from '../dist/src/image/formats/jxl/encoder/vardct/tuning.js';
import { decode } from '../test/support/pictures.js';
import { searchCoordinates } from './coordinate-search.js';
import { judge, loadHalf, prepare } from './curves.js';
import { decodeJxl, libjxl, ourJxl } from './jxl-codecs.js';
import { mean } from './shared.js';

const DISTANCES = [1.9, 0.9, 1.9, 3.5];
/** Bytes go with (100 - score), and with butteraugli's 3-norm, to about these powers. */
const POWERS = { score: -1.1, norm: -1.15 };
const BUTTERAUGLI_SHARE = 0.5;
/** This much is added for the square of a miss, so that a distance goes on looking as it does in libjxl. */
const MISS_COST = 1;
const MAX_SIDE = 384;

/** Tuned on photographs alone, the encoder would smear sharp colour. */
async function colouredText(seed = 0) {
  const colours = ['#d11', '#fff', '#14c', '#fd0', '#222', '#1a5', '#fafafa'];
  const lines = Array.from({ length: 12 }, (_, line) => {
    const [ink, ground] = [1, 2 + seed].map((step) => colours[(line * step + step - 1) % colours.length]);
    const words = `Line ${line} of some quite ordinary words`;
    return `<rect y="${24 * line}" width="320" height="24" fill="${ground}"/>
      <text x="4" y="${24 * line + 18}" font-size="${11 + (line % 4) * 2}" fill="${ink}">${words}</text>`;
  });
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="320" height="288">${lines.join('')}</svg>`;
  return prepare('text', await decode(await sharp(Buffer.from(svg)).removeAlpha().png().toBuffer()));
}

const photos = [await colouredText(), await colouredText(1)];
for (const folder of process.argv.slice(2)) photos.push(...(await loadHalf(folder, 'tune', MAX_SIDE)));
const trials = photos.map((photo, index) => {
  const distance = DISTANCES[index % DISTANCES.length];
  const file = libjxl(photo, distance);
  return { photo, distance, bytes: file.length, ...judge(photo, decodeJxl(file)) };
});

/** Gives the mean logarithm of our bytes over libjxl's, at equal looks by both judges. */
function cost() {
  const results = trials.map(({ photo, distance, ...theirs }) => {
    const file = ourJxl(photo, distance);
    const { score, norm3 } = judge(photo, decodeJxl(file));
    const miss = Math.log((100 - score) / (100 - theirs.score));
    const byNorm = -POWERS.norm * Math.log(norm3 / theirs.norm3);
    const size = Math.log(file.length / theirs.bytes) - (1 - BUTTERAUGLI_SHARE) * POWERS.score * miss;
    return { size: size + BUTTERAUGLI_SHARE * byNorm, miss, distance };
  });
  const missAt = (wanted) => mean(results.filter(({ distance }) => distance === wanted).map(({ miss }) => miss));
  return mean(results.map(({ size }) => size)) + MISS_COST * mean(DISTANCES.map((distance) => missAt(distance) ** 2));
}

await searchCoordinates(TUNING, cost, [1.25, 1.12, 1.06]);
process.exit();
