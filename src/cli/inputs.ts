// The files that a command's arguments name.
import { stat } from 'node:fs/promises';
import { basename, relative, resolve, sep } from 'node:path';
import { loadSettings } from '../../config/settings.js';
import type { Limits } from '../image/plan/limits.js';
import { readSource } from '../operations/image-source.js';
import { imagesUnder, type FolderRules } from './folder.js';
import { printable, UsageError } from './outcome.js';

export const STANDARD_STREAM = '-';

export interface Input {
  path: string;
  /** The path is relative to the folder that was named. A file that was named directly has only its name. */
  relativePath: string;
  isFromFolder: boolean;
}

type ListOptions = Partial<Omit<FolderRules, 'extraFormats'>>;

async function imagesIn(folder: string, options: ListOptions): Promise<Input[]> {
  const { extraFormats } = loadSettings(process.env);
  const onSkipped = (path: string, why: string): void => {
    console.error(printable(`${path}: skipped, since ${why}`));
    options.onSkipped?.(path, why);
  };
  const paths = [];
  for await (const path of imagesUnder(folder, { ...options, extraFormats, onSkipped })) paths.push(path);
  return paths.sort().map((path) => ({ path, relativePath: relative(folder, path), isFromFolder: true }));
}

/** Lists the files to read. No path means standard input, and a folder gives the visible images under it. */
export async function listInputs(paths: string[], options: ListOptions = {}): Promise<Input[]> {
  if (paths.length === 0 && process.stdin.isTTY) throw new UsageError('Name files or folders, or pipe an image in.');
  if (paths.filter((path) => path === STANDARD_STREAM).length > 1)
    throw new UsageError('Standard input can be read only once.');
  const lists = (paths.length > 0 ? paths : [STANDARD_STREAM]).map(async (path) => {
    const isFolder = path !== STANDARD_STREAM && (await stat(path).catch(() => undefined))?.isDirectory();
    return isFolder
      ? imagesIn(path, options)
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
