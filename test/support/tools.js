// System tools and the public corpus. Without them a test skips and says so. In CI it fails instead, unless it
// lacks only the corpus, on a machine that has none.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { ROOT } from './server.js';

const SHARED = join(ROOT, '../shared');
export const CORPUS = process.env.CORPUS ?? join(SHARED, 'corpus');

export function findTool(name) {
  return [...process.env.PATH.split(delimiter), '/usr/sbin'].map((folder) => join(folder, name)).find(existsSync);
}

/** `needs(context, 'ffmpeg', CORPUS)` */
export function needs({ skip }, ...things) {
  const missing = things.filter((thing) => !(thing.includes('/') ? existsSync(thing) : findTool(thing)));
  if (missing.length === 0) return;
  const isExcused = (thing) => thing.startsWith(SHARED) && !existsSync(SHARED);
  if (process.env.CI && !missing.every(isExcused)) throw new Error(`CI must provide ${missing.join(', ')}`);
  console.warn(`Skipped: needs ${missing.join(', ')}`);
  skip(`needs ${missing.join(', ')}`);
}

export function corpusFile(path) {
  return readFileSync(join(CORPUS, path));
}

export function inScratchFolder(use) {
  const folder = mkdtempSync(join(tmpdir(), 'pixelgate-'));
  const remove = () => rmSync(folder, { recursive: true, force: true });
  let result;
  try {
    result = use(folder);
    return result instanceof Promise ? result.finally(remove) : result;
  } finally {
    if (!(result instanceof Promise)) remove();
  }
}

function withFiles(files, use) {
  return inScratchFolder((cwd) => {
    for (const [name, bytes] of Object.entries(files)) writeFileSync(join(cwd, name), bytes);
    return use({ cwd, maxBuffer: 2 ** 30 });
  });
}

const split = (command) => (Array.isArray(command) ? command : command.split(' '));

/** Runs a command among `files`, and gives the file that it makes under the name `output`. */
export function make(command, files, output) {
  const [tool, ...args] = split(command);
  return withFiles(files, (options) => {
    execFileSync(tool, args, { ...options, stdio: 'pipe' });
    return readFileSync(join(options.cwd, output));
  });
}

/** Runs a command among `files`, and gives its status and what it printed. */
export function run(command, files = {}) {
  const [tool, ...args] = split(command);
  return withFiles(files, (options) => spawnSync(tool, args, options));
}
