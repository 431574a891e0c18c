// The files that a command's arguments name.
import { createReadStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { basename, join, relative, sep } from 'node:path';
import { loadSettings } from '../../config/settings.js';
import type { Limits } from '../image/plan/limits.js';
import { uploadTooLarge } from '../image/plan/preflight.js';
import { UsageError } from './outcome.js';

export const STANDARD_STREAM = '-';
const IMAGE_NAME = /\.(jpe?g|jpe|jfif|a?png|gif|webp|avifs?|hei[cf]s?|hif|jxl|qoi|bmp|dib|tiff?)$/i;
const EXTRA_NAMES: Record<string, RegExp> = {
  svg: /\.svgz?$/i,
  pdf: /\.pdf$/i,
  psd: /\.ps[db]$/i,
  ico: /\.ico$/i,
  raw: /\.(dng|cr[23]|nef|nrw|arw|raf|rw2|orf|pef)$/i,
};

export interface Input {
  path: string;
  /** The path is relative to the folder that was named. A file that was named directly has only its name. */
  relativePath: string;
  isFromFolder: boolean;
}

async function imagesIn(folder: string): Promise<Input[]> {
  const { extraFormats } = loadSettings(process.env);
  const patterns = [IMAGE_NAME, ...extraFormats.map((format) => EXTRA_NAMES[format]!)];
  const entries = await readdir(folder, { recursive: true, withFileTypes: true });
  return entries
    .filter((entry) => !entry.isDirectory() && patterns.some((pattern) => pattern.test(entry.name)))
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

export async function readInput(path: string, limits: Pick<Limits, 'maxUploadBytes'>): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of path === STANDARD_STREAM
    ? process.stdin
    : createReadStream(path, { highWaterMark: 1 << 20 })) {
    if ((length += chunk.length) > limits.maxUploadBytes) throw uploadTooLarge(limits, length);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
