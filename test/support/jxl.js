// Two decoders of JPEG XL: libjxl's djxl, and jxl-oxide, which shares no code with it. Both give a PNG.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { initSync, JxlImage } from 'jxl-oxide-wasm';
import { expect } from 'vitest';
import { decode, maxDifference } from './pictures.js';
import { ROOT } from './server.js';
import { make, needs } from './tools.js';

initSync({ module: readFileSync(join(ROOT, 'node_modules/jxl-oxide-wasm/jxl_oxide_wasm_bg.wasm')) });

export function oxide(file, frame = 0) {
  const image = new JxlImage();
  image.feedBytes(file);
  expect(image.tryInit()).toBe(true);
  return Buffer.from(image.render(frame).encodeToPng());
}

export const djxl = (file) => make('djxl in.jxl out.png', { 'in.jxl': file }, 'out.png');

/** Gives the pixels, once the two decoders agree on them to within the rounding of their floats. */
export async function decodeInBoth(context, file) {
  needs(context, 'djxl');
  const [first, second] = await Promise.all([djxl, oxide].map((read) => decode(read(file), { ignoreIcc: true })));
  expect(second).toMatchObject({ width: first.width, height: first.height });
  expect(maxDifference(first.data, second.data)).toBeLessThanOrEqual(1);
  return first;
}
