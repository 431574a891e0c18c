// Usage: npm run tune:jpeg -- FOLDER. Prints better values for src/image/formats/jpeg/quantisation/tuning.ts, by coordinate search.
import { TUNING } from '../dist/src/image/formats/jpeg/quantisation/tuning.js';
import { searchCoordinates } from './coordinate-search.js';
import { butteraugliOf, loadHalf, ours, SCORES, ssimulacra2 } from './curves.js';
import { mean } from './shared.js';

/** Near these scores, bytes go with (100 - score) to about this power, and (100 - score) with the distance to the second. */
const BYTES_POWER = -1.1;
const DISTANCE_POWER = 0.55;
/** Bytes go with butteraugli's 3-norm to about this power. */
const NORM_POWER = -1.1;
/** Tuned for SSIMULACRA 2 alone, effort 2 would be worse than effort 1 by butteraugli. */
const BUTTERAUGLI_SHARE = 0.6;
/** Butteraugli is slow, so a larger photograph is cut down to this. */
const MAX_SIDE = 768;
const STEPS = [1.3, 1.15];
const NEAR_MISS = 0.03;

const photos = await loadHalf(process.argv[2], 'tune', MAX_SIDE);
const trials = photos.map((photo, index) => {
  const score = SCORES[index % SCORES.length];
  return { photo, score, distance: (100 - score) / 10 };
});

/** The mean logarithm of the bytes that reach each score, and a given 3-norm. A near miss is corrected for; a wide one is encoded again. */
async function cost() {
  const sizes = [];
  for (const trial of trials) {
    for (let attempt = 0; ; attempt++) {
      const file = await ours(
        `jpeg.effort=2&jpeg.subsampling=420&jpeg.progressive=false&jpeg.distance=${trial.distance.toFixed(3)}`,
      )(trial.photo);
      const miss = Math.log((100 - (await ssimulacra2(trial.photo, file))) / (100 - trial.score));
      if (Math.abs(miss) < NEAR_MISS || attempt === 3) {
        const byScore = -BYTES_POWER * miss;
        const byNorm = -NORM_POWER * Math.log(-(await butteraugliOf(trial.photo, file)));
        sizes.push(Math.log(file.length) + (1 - BUTTERAUGLI_SHARE) * byScore + BUTTERAUGLI_SHARE * byNorm);
        break;
      }
      trial.distance = Math.max(0.1, Math.min(25, trial.distance * Math.exp(-miss / DISTANCE_POWER)));
    }
  }
  return mean(sizes);
}

await searchCoordinates(TUNING, cost, STEPS);
