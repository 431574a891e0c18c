// Finds the images under a folder, and says why it leaves out anything else.
import { createReadStream, type Dirent } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { PixelgateError } from '../errors.js';
import { identify } from '../image/formats/identify.js';
import { formatByExtension, STANDARD_FORMATS, type InputFormat } from '../image/formats/registry.js';

/** A camera's RAW file is told from a TIFF by its first directory, which lies well within this. */
const HEAD_BYTES = 64 * 1024;

export interface FolderRules {
  extraFormats: readonly InputFormat[];
  /** Without this, a file counts only if it is named as an image. */
  looksAtContent?: boolean;
  /** This folder is never entered. */
  store?: string;
  onSkipped(path: string, why: string): void;
}

/** A damaged image, or a file that cannot be read, counts as an image, so that the batch reports it as a failure. */
async function whyNoImage(path: string, enabled: readonly InputFormat[]): Promise<string | undefined> {
  try {
    identify(await buffer(createReadStream(path, { end: HEAD_BYTES - 1 })), { enabled });
  } catch (error) {
    if (!(error instanceof PixelgateError)) return undefined;
    if (error.code === 'missing_file') return 'it is empty';
    if (error.code === 'unsupported_format')
      return `it ${/appears to be .*?(?=;|\. |\.$)/.exec(error.message)?.[0] ?? 'is of a format that is not read'}`;
  }
  return undefined;
}

async function whySkipped(path: string, entry: Dirent, rules: FolderRules): Promise<string | undefined> {
  if (entry.name.startsWith('.')) return 'it is hidden';
  if (entry.isDirectory()) return rules.store && resolve(rules.store) === resolve(path) ? 'it is the store' : undefined;
  const target = entry.isSymbolicLink() ? await stat(path).catch(() => undefined) : entry;
  if (target?.isDirectory()) return 'it is a link to a folder';
  // Reading a pipe or a device might never end.
  if (target && !target.isFile()) return 'it is no ordinary file';
  const named = formatByExtension(entry.name);
  if (named && [...STANDARD_FORMATS, ...rules.extraFormats].includes(named)) return undefined;
  if (!target) return 'it is a link to nothing';
  if (rules.looksAtContent) return whyNoImage(path, rules.extraFormats);
  return named ? `PIXELGATE_EXTRA_FORMATS does not name ${named}` : 'it is not named as an image';
}

export async function* imagesUnder(folder: string, rules: FolderRules): AsyncGenerator<string> {
  const entries = await readdir(folder, { withFileTypes: true });
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const path = join(folder, entry.name);
    const why = await whySkipped(path, entry, rules);
    if (why) rules.onSkipped(path, why);
    else if (entry.isDirectory()) yield* imagesUnder(path, rules);
    else yield path;
  }
}
