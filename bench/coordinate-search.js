/** A smaller gain is as likely to be noise. */
const MIN_GAIN = 0.001;

/** Multiplies each number in `tuning` by each step for as long as the cost falls, and prints them after every round. */
export async function searchCoordinates(tuning, cost, steps) {
  const knobs = Object.entries(tuning).flatMap(([name, value]) =>
    Array.isArray(value) ? value.map((_, index) => [value, index]) : [[tuning, name]],
  );
  const start = await cost();
  let best = start;
  for (const step of steps) {
    for (const [holder, key] of knobs.toReversed()) {
      for (const factor of [step, 1 / step]) {
        const before = best;
        for (let kept = holder[key]; ; kept = holder[key]) {
          holder[key] = Number((kept * factor).toPrecision(3));
          const tried = await cost();
          if (tried < best - MIN_GAIN) best = tried;
          else {
            holder[key] = kept;
            break;
          }
        }
        if (best < before) break;
      }
    }
    console.log(Math.exp(best - start).toFixed(4), JSON.stringify(tuning));
  }
}
