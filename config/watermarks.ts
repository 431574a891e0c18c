// Reads the folder of watermarks, once. Workers are given their bytes, and decode them as they would an upload.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { extname, join } from 'node:path';
import { PixelgateError, quote } from '../src/errors.js';
import { identify } from '../src/image/formats/identify.js';
import { area } from '../src/image/geometry.js';
import type { Watermark } from '../src/image/plan/limits.js';

/** Every worker holds a copy of all of them. */
const MAX_TOTAL_BYTES = 32 * 1024 * 1024;
const MAX_PIXELS = 16_000_000;

/** A folder that a setting names holds something wrong. */
export class FolderError extends Error {}

function readWatermark(folder: string, file: string): Watermark | undefined {
  const path = join(folder, file);
  if (file.startsWith('.') || !statSync(path).isFile()) return undefined;
  const bytes = new Uint8Array(readFileSync(path));
  try {
    const info = identify(bytes);
    if (info.defect) throw new PixelgateError(info.defect);
    if (area(info) > MAX_PIXELS) throw new FolderError(`${quote(file)} has more than ${MAX_PIXELS} pixels.`);
    const name = file.normalize().toLowerCase();
    const names = [name.slice(0, name.length - extname(name).length), name];
    return { names, bytes, info, sha256: createHash('sha256').update(bytes).digest('hex') };
  } catch (error) {
    if (!(error instanceof PixelgateError)) throw error;
    // A folder often holds notes, a designer's sources or Thumbs.db beside its pictures.
    if (error.code === 'unsupported_format') return undefined;
    throw new FolderError(`${quote(file)}: ${error.message}`);
  }
}

export function loadWatermarks(folder: string): Watermark[] {
  const watermarks = readdirSync(folder)
    .sort()
    .flatMap((file) => readWatermark(folder, file) ?? []);
  if (watermarks.reduce((sum, { bytes }) => sum + bytes.length, 0) > MAX_TOTAL_BYTES)
    throw new FolderError(`its pictures have more than ${MAX_TOTAL_BYTES} bytes in all.`);
  // Of logo.png and logo.jpg, neither is "logo".
  const isShared = (name: string): boolean => watermarks.filter(({ names }) => names.includes(name)).length > 1;
  return watermarks.map((watermark) => ({ ...watermark, names: watermark.names.filter((name) => !isShared(name)) }));
}
