// Reads the folder of fonts, once. The codec process can read no files, so it is given their bytes.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { PixelgateError, quote } from '../src/errors.js';
import type { Font } from '../src/image/codec/engines.js';
import { readFont } from '../src/image/formats/svg/font-file.js';
import { FolderError } from './watermarks.js';

const MAX_TOTAL_BYTES = 128 * 1024 * 1024;
const FONT_NAME = /^[^.].*\.(ttf|otf|ttc|otc)$/i;

export function loadFonts(folder: string): Font[] {
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((file) => FONT_NAME.test(basename(file)))
    .sort();
  if (files.length === 0) throw new FolderError('it holds no TrueType or OpenType font.');
  if (files.reduce((sum, file) => sum + statSync(join(folder, file)).size, 0) > MAX_TOTAL_BYTES)
    throw new FolderError(`its fonts have more than ${MAX_TOTAL_BYTES} bytes in all.`);
  return files.map((file) => {
    try {
      return readFont(new Uint8Array(readFileSync(join(folder, file))));
    } catch (error) {
      if (!(error instanceof PixelgateError)) throw error;
      throw new FolderError(`${quote(file)} is damaged, or is not a font of outlines.`);
    }
  });
}
