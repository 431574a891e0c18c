// Usage: npm run tune:jxl -- PART FOLDER... Prints better values for src/image/formats/jxl/encoder/tuning.ts.
import sharp from 'sharp';
import * as tuning from '../dist/src/image/formats/jxl/encoder/tuning.js';
import { decode } from '../test/support/pictures.js';
import { searchCoordinates } from './coordinate-search.js';
import { judge, loadHalf, prepare } from './curves.js';
import { decodeJxl, libjxl, ourJxl } from './jxl-codecs.js';
import { mean, median } from './shared.js';

/** Each part names the tables that it fits, our options, and the effort of libjxl whose looks it is to keep. */
const PARTS = {
  plain: [['PLAIN_TUNING'], 'jxl.effort=4', 4],
  search: [['SEARCH_TUNING', 'GABORISH', 'SEARCH'], 'jxl.effort=6&jxl.maxTransform=64', 7],
  refining: [['REFINING'], 'jxl.effort=8&jxl.patches=false&jxl.lz77=off', 7],
  patches: [['PATCHES'], 'jxl.effort=7', 7],
  squeeze: [['SQUEEZE'], 'jxl.modular=true', 4],
};
const DISTANCES = [1.9, 0.9, 1.9, 3.5];
/** How a picture's bytes go with its looks is measured from this much below its distance to this much above. */
const SLOPE_SPAN = 1.6;
const BUTTERAUGLI_SHARE = 0.4;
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

const [part, ...folders] = process.argv.slice(2);
const [tables, query, effort] = PARTS[part];
const photos = [await colouredText(), await colouredText(1)];
for (const folder of folders) photos.push(...(await loadHalf(folder, 'tune', MAX_SIDE)));

/** Gives the logarithms of the bytes, and of the error by each judge. */
function measure(photo, encode, distance) {
  const file = encode(photo, distance);
  const { score, norm3 } = judge(photo, decodeJxl(file));
  return [file.length, 100 - score, norm3].map(Math.log);
}

const trials = photos.map((photo, index) => {
  const distance = DISTANCES[index % DISTANCES.length];
  const [fine, theirs, coarse] = [1 / SLOPE_SPAN, 1, SLOPE_SPAN].map((by) =>
    measure(photo, libjxl(effort), by * distance),
  );
  const slopes = [1, 2].map((metric) => (fine[0] - coarse[0]) / (coarse[metric] - fine[metric]));
  return { photo, distance, theirs, slopes: slopes.map((slope) => Math.max(0.3, Math.min(1.5, slope))) };
});

/** Gives the mean logarithm of our bytes over libjxl's, at equal looks by both judges. */
function cost() {
  const results = trials.map(({ photo, distance, theirs, slopes }) => {
    const [bytes, miss, byNorm] = measure(photo, ourJxl(query), distance).map((value, at) => value - theirs[at]);
    return {
      size: bytes + (1 - BUTTERAUGLI_SHARE) * slopes[0] * miss + BUTTERAUGLI_SHARE * slopes[1] * byNorm,
      miss,
      distance,
    };
  });
  const missAt = (wanted) => median(results.filter(({ distance }) => distance === wanted).map(({ miss }) => miss));
  return mean(results.map(({ size }) => size)) + MISS_COST * mean(DISTANCES.map((distance) => missAt(distance) ** 2));
}

for (const step of [1.25, 1.12, 1.06])
  for (const table of tables.toReversed()) await searchCoordinates(tuning[table], cost, [step]);
process.exit();
