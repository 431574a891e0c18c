// The two kinds of store, for suites that must pass on both.
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { afterAll, afterEach, beforeAll } from 'vitest';
import { startBucket } from './daemons.js';
import { until } from './server.js';

/** Each store is known by a name. `keys` gives all that it holds but the migration's own progress. */
export function useStores() {
  const scratch = mkdtempSync(join(tmpdir(), 'pixelgate-'));
  const bucket = {};
  beforeAll(async () => void (await startBucket(bucket)));
  afterEach(() => void (bucket.fault = () => undefined));
  afterAll(async () => {
    await bucket.stop();
    rmSync(scratch, { recursive: true });
  });

  const rootOf = (name) => join(scratch, name, 'made/on/first use');
  const folderKeys = async (name) => {
    const entries = existsSync(rootOf(name)) ? readdirSync(rootOf(name), { recursive: true, withFileTypes: true }) : [];
    return entries
      .filter((entry) => entry.isFile())
      .map((entry) => relative(rootOf(name), join(entry.parentPath, entry.name)));
  };
  // A listing fails if the server removes a folder at that moment.
  const steadily = (list) => async (name) =>
    (await until(() => list(name).catch(() => undefined))).filter((key) => key !== 'index/migration.json');
  const STORES = {
    folder: {
      settings: (name) => ({ STORE: rootOf(name) }),
      keys: steadily(folderKeys),
      async put(name, key, body) {
        mkdirSync(dirname(join(rootOf(name), key)), { recursive: true });
        writeFileSync(join(rootOf(name), key), body);
      },
    },
    bucket: {
      settings: (name) => bucket.settings(name),
      keys: steadily((name) => bucket.keys(name)),
      put: (name, key, body) => bucket.put(`${name}/${key}`, body),
    },
  };
  return { scratch, bucket, STORES };
}
