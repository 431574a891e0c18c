// Our JPEG XL encoder and libjxl's, and libjxl's decoder, in this process.
import Vips from 'wasm-vips';
import { NO_HELPERS } from '../dist/src/image/codec/helpers.js';
import { encodeOwn } from '../dist/src/image/formats/jxl/encoder/own-encoder.js';
import { parseOptions } from '../dist/src/image/plan/options.js';
import { frameOf } from '../dist/src/image/raster/raster.js';
import { work } from './curves.js';

const vips = await Vips({ dynamicLibraries: ['vips-jxl.wasm'] });
vips.concurrency(1);
vips.Cache.max(0);

function withImage(image, use) {
  try {
    return use(image);
  } finally {
    image.delete();
  }
}

/** `query` has `jxl.` options. The result takes a picture and a distance. */
export function ourJxl(query) {
  const options = parseOptions(new Map(new URLSearchParams(query)));
  return ({ raster }, distance) =>
    encodeOwn(
      { ...raster, frames: [frameOf(raster)], delaysMs: [0] },
      { color: {}, bitDepth: 8 },
      { options: { ...options, 'jxl.distance': distance } },
      { work, helpers: NO_HELPERS },
    );
}

export function libjxl(effort) {
  return ({ picture: { data, width, height, channels } }, distance) =>
    withImage(vips.Image.newFromMemory(data, width, height, channels, 'uchar'), (raw) =>
      withImage(raw.copy({ interpretation: 'srgb' }), (image) =>
        image.jxlsaveBuffer({ distance, effort, keep: 'none' }),
      ),
    );
}

export function decodeJxl(file) {
  return withImage(vips.Image.jxlloadBuffer(file), (image) => ({
    data: image.writeToMemory(),
    width: image.width,
    height: image.height,
    channels: image.bands,
  }));
}
