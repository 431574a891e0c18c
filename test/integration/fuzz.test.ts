// A quick, seeded pass over the targets of `npm run fuzz`.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { attempt, TARGETS } from '../../fuzz/targets.js';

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

const RUNS = 1500;

test.each(Object.keys(TARGETS))('%s gives only typed errors, and its mutants reach its kernels', async (name) => {
  const { repair = (data) => data, kernels = [] } = TARGETS[name];
  const seeds = fc.constantFrom(...(await TARGETS[name].seeds()));
  const reached = Object.fromEntries(kernels.map((kernel) => [kernel, 0]));
  const property = fc.asyncProperty(seeds, fc.array(edit, { maxLength: 4 }), async (seed, edits) => {
    const input = repair(edits.reduce(mutate, seed));
    const called = await attempt(name, input);
    if (!input.equals(seed)) for (const kernel of called) reached[kernel]++;
  });
  await fc.assert(property, { seed: 1, numRuns: RUNS });
  for (const kernel of kernels) expect(reached[kernel], kernel).toBeGreaterThan(RUNS / 200);
});
