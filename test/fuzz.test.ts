// A quick, seeded pass over the targets of `npm run fuzz`.
import fc from 'fast-check';
import { test } from 'vitest';
import { attempt, TARGETS } from '../fuzz/targets.js';

const byte = fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xff), fc.nat(255));
const edit = fc.record({
  at: fc.nat(),
  remove: fc.constantFrom(0, 1, 1, 1, 2, 4, 9999),
  add: fc.array(byte, { maxLength: 4 }),
  keepsLength: fc.boolean(),
});

function mutate(file, { at, remove, add, keepsLength }) {
  const start = at % (file.length + 1);
  return Buffer.concat([
    file.subarray(0, start),
    Buffer.from(add),
    file.subarray(start + (keepsLength ? add.length : remove)),
  ]);
}

test.each(Object.keys(TARGETS))('%s gives only typed errors', async (name) => {
  const seeds = fc.constantFrom(...(await TARGETS[name].seeds()));
  const property = fc.asyncProperty(
    seeds,
    fc.array(edit, { maxLength: 4 }),
    async (seed, edits) => void (await attempt(name, edits.reduce(mutate, seed))),
  );
  await fc.assert(property, { seed: 1, numRuns: 1500 });
});
