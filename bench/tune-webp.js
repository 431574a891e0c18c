// Usage: npm run tune:webp -- FOLDER... Prints better values for src/image/formats/webp/vp8/tuning.ts.
// Each round moves every value towards the bottom of a parabola through three trials.
import { TUNING } from '../dist/src/image/formats/webp/vp8/tuning.js';
import { loadHalf, ourWebp, ssimulacra2 } from './curves.js';
import { mean } from './shared.js';

/** The photographs take these scores in turn. */
const SCORES = [78, 68, 84, 75];
const STEPS = [1.6, 1.5, 1.4, 1.3, 1.25];
/** A smaller gain is as likely to be noise. */
const MIN_GAIN = 0.0005;
const QUALITY_SPREAD = 1.25;
const encode = ourWebp(4);

const trials = [];
for (const folder of process.argv.slice(2))
  for (const photo of await loadHalf(folder, 'tune'))
    trials.push({ photo, loss: Math.log(100 - SCORES[trials.length % SCORES.length]), coarseness: 20 });

async function attempt({ photo, loss }, coarseness) {
  const file = encode(photo, Math.max(1, 100 - coarseness));
  return { logBytes: Math.log(file.length), miss: Math.log(100 - (await ssimulacra2(photo, file))) - loss };
}

/** Finds the quality that gives each trial its score, and how bytes go with the score there. */
async function recentre() {
  for (const trial of trials) {
    for (let round = 0; round < 2; round++) {
      const finer = await attempt(trial, trial.coarseness / QUALITY_SPREAD);
      const coarser = await attempt(trial, trial.coarseness * QUALITY_SPREAD);
      trial.slope = (coarser.logBytes - finer.logBytes) / (coarser.miss - finer.miss);
      const shift = (finer.miss + coarser.miss) / (finer.miss - coarser.miss);
      trial.coarseness = Math.min(75, trial.coarseness * QUALITY_SPREAD ** Math.max(-4, Math.min(4, shift)));
    }
  }
}

/** The mean logarithm of the bytes that reach each score. */
async function cost() {
  const sizes = [];
  for (const trial of trials) {
    const { logBytes, miss } = await attempt(trial, trial.coarseness);
    sizes.push(logBytes - trial.slope * miss);
  }
  return mean(sizes);
}

const knobs = Object.entries(TUNING).flatMap(([name, value]) =>
  Array.isArray(value) ? value.map((_, index) => [value, index]) : [[TUNING, name]],
);
let start;
for (const step of STEPS) {
  await recentre();
  let best = await cost();
  start ??= best;
  for (const [holder, key] of knobs) {
    const kept = holder[key];
    const costAt = (power) => ((holder[key] = Number((kept * step ** power).toPrecision(3))), cost());
    const up = await costAt(1);
    const down = await costAt(-1);
    const bend = up + down - 2 * best;
    const power = bend > 0 ? Math.max(-1, Math.min(1, (down - up) / (2 * bend))) : Math.sign(down - up);
    if (Math.abs(up - down) < 2 * MIN_GAIN) holder[key] = kept;
    else best = await costAt(power);
  }
  console.log(Math.exp(best - start).toFixed(4), JSON.stringify(TUNING));
}
