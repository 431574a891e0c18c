// Our JPEG XL encoder and libjxl's, and libjxl's decoder, in this process.
import Vips from 'wasm-vips';
import { encodeOwn } from '../dist/src/image/formats/jxl/encoder/own-encoder.js';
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

export function ourJxl({ raster }, distance) {
  return encodeOwn({ ...raster, frames: [frameOf(raster)] }, { options: { 'jxl.distance': distance } }, work);
}

export function libjxl({ picture: { data, width, height } }, distance) {
  return withImage(vips.Image.newFromMemory(data, width, height, 3, 'uchar'), (raw) =>
    withImage(raw.copy({ interpretation: 'srgb' }), (image) =>
      image.jxlsaveBuffer({ distance, effort: 4, keep: 'none' }),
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
