import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { minVersion, satisfies, valid } from 'semver';
import { expect, test } from 'vitest';
import { ROOT } from '../support/server.js';

const read = (name) => JSON.parse(readFileSync(join(ROOT, name), 'utf8'));
const { engines, dependencies } = read('package.json');
const locked = Object.entries(read('package-lock.json').packages).map(([path, entry]) => ({
  ...entry,
  name: path.split('node_modules/').at(-1),
}));

test.each([minVersion(engines.node).version, '24.0.0'])('every locked package runs on Node %s', (node) => {
  // sharp's binary for 32-bit Windows stops at Node 20, as Node's own support for that system soon does.
  const unfit = locked.filter((entry) => !satisfies(node, entry.engines?.node ?? '*') && !entry.cpu?.includes('ia32'));
  expect(unfit.map(({ name, version }) => `${name}@${version}`)).toEqual([]);
});

// Whoever installs this package gets no lock file. Their installer takes our version for the ranges of other packages too.
test('the packages whose later versions leave Node 20 are held by package.json itself', () => {
  const held = locked.filter(({ name }) => /^@(aws|aws-sdk|smithy)\/|^(@fastify\/static|light-my-request)$/.test(name));
  expect(held.length).toBeGreaterThan(2);
  for (const { name, version } of held) expect(valid(dependencies[name]), name).toBe(version);
});
