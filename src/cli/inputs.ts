// The files that a command's arguments name.
import { readdir, stat } from 'node:fs/promises';
import { basename, join, relative, resolve, sep } from 'node:path';
import { loadSettings } from '../../config/settings.js';
import { formatByExtension, STANDARD_FORMATS } from '../image/formats/registry.js';
import type { Limits } from '../image/plan/limits.js';
import { readSource } from '../operations/image-source.js';
import { UsageError } from './outcome.js';

export const STANDARD_STREAM = '-';

export interface Input {
  path: string;
  /** The path is relative to the folder that was named. A file that was named directly has only its name. */
  relativePath: string;
  isFromFolder: boolean;
}

async function imagesIn(folder: string): Promise<Input[]> {
  const { extraFormats } = loadSettings(process.env);
  const formats = new Set<string | undefined>([...STANDARD_FORMATS, ...extraFormats]);
  const entries = await readdir(folder, { recursive: true, withFileTypes: true });
  return entries
    .filter((entry) => !entry.isDirectory() && formats.has(formatByExtension(entry.name)))
    .map(({ parentPath, name }) => join(parentPath, name))
    .sort()
    .map((path) => ({ path, relativePath: relative(folder, path), isFromFolder: true }))
    .filter(({ relativePath }) => !relativePath.split(sep).some((part) => part.startsWith('.')));
}

/** Lists the files to read. No path means standard input, and a folder gives the visible image files under it. */
export async function listInputs(paths: string[]): Promise<Input[]> {
  if (paths.length === 0 && process.stdin.isTTY) throw new UsageError('Name files or folders, or pipe an image in.');
  if (paths.filter((path) => path === STANDARD_STREAM).length > 1)
    throw new UsageError('Standard input can be read only once.');
  const lists = (paths.length > 0 ? paths : [STANDARD_STREAM]).map(async (path) => {
    const isFolder = path !== STANDARD_STREAM && (await stat(path).catch(() => undefined))?.isDirectory();
    return isFolder
      ? imagesIn(path)
      : [{ path, relativePath: path === STANDARD_STREAM ? 'stdin' : basename(path), isFromFolder: false }];
  });
  const inputs = (await Promise.all(lists)).flat();
  if (inputs.length === 0) throw new UsageError(`There are no images in ${paths.join(', ')}.`);
  return inputs;
}

/** What an earlier run wrote into a subfolder of the input is not taken in again. */
export function withoutEarlierOutput(inputs: Input[], paths: string[], output: string): Input[] {
  const isInside = (path: string): boolean => (resolve(path) + sep).startsWith(resolve(output) + sep);
  return paths.some(isInside) ? inputs : inputs.filter(({ path }) => !isInside(path));
}

export function readInput(path: string, limits: Pick<Limits, 'maxUploadBytes'>): Promise<Uint8Array> {
  return readSource(path === STANDARD_STREAM ? process.stdin : path, limits);
}
