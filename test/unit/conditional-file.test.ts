import { mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  readVersioned,
  removeIfUnchanged,
  replaceIfUnchanged,
  writeIfUnchanged,
} from '../../src/store/conditional-file.js';
import { inScratchFolder } from '../support/tools.js';

/** Each writer lets `meanwhile` happen after it has compared the file, just before it commits. */
const STALLED = {
  replace: (path, meanwhile) => ({
    stage: (entry) => writeFile(entry, 'stalled'),
    commit: (entry) => meanwhile().then(() => rename(entry, path)),
  }),
  remove: (path, meanwhile) => ({
    stage: mkdir,
    commit: (entry) => meanwhile().then(() => rename(path, join(entry, 'removed'))),
  }),
};
const OTHERS = {
  replace: (path, version) => replaceIfUnchanged(path, Buffer.from('other'), version),
  'remove and create': (path, version) => removeIfUnchanged(path, version).then(() => writeFile(path, 'other')),
  async "delete the file's folder"(path) {
    await rm(join(path, '..'), { recursive: true });
    await mkdir(join(path, '..'));
    await writeFile(path, 'other');
  },
};

for (const [name, writer] of Object.entries(STALLED))
  test.each(Object.keys(OTHERS))(`a stalled ${name} cannot undo another's "%s"`, (other) =>
    inScratchFolder(async (folder) => {
      const path = join(folder, 'record.json');
      await writeFile(path, 'first');
      const { version } = await readVersioned(path);
      const stalled = writer(path, () => OTHERS[other](path, version));
      expect(await writeIfUnchanged(path, version, stalled)).toBe(false);
      expect(await readFile(path, 'utf8')).toBe('other');
      expect(await readdir(folder)).toEqual(['record.json']);
    }),
  );
