// Skips work whose inputs have not changed. This runs before any dependency is installed.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const ROOT = join(import.meta.dirname, '..');

/** The same files give the same digest in any folder and on any system. */
export function digest(paths, root = ROOT) {
  const hash = createHash('sha256');
  const add = (path) => {
    if (statSync(join(root, path)).isFile()) return hash.update(path).update(readFileSync(join(root, path)));
    for (const name of readdirSync(join(root, path)).sort()) add(`${path}/${name}`);
  };
  paths.forEach(add);
  return hash.digest('hex');
}

/** `inputs` are files and folders, and `stampFile` remembers what they held. All are relative to the project's root. */
export function whenChanged(inputs, stampFile, work) {
  const stamp = digest(inputs);
  const path = join(ROOT, stampFile);
  if (existsSync(path) && readFileSync(path, 'utf8') === stamp) return;
  work();
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, stamp);
}
