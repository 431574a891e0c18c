// A second opinion on an HEVC picture. libheif, in whose module libde265 lies, is passed by: it turns the loop filters off.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { firstPictureOf } from '../../../dist/src/image/formats/heif/hevc/nal-units.js';
import { samplesUnder, unitsOf } from '../../../dist/src/image/formats/heif/planes.js';
import { digestOf } from './planes.js';

const SUPPRESS_FAULTY_PICTURES = 6;
const FIRST_WARNING = 1000;
const require = createRequire(import.meta.url);
let library;

function load() {
  const wasmBinary = readFileSync(require.resolve('libheif-js/libheif-wasm/libheif.wasm'));
  return require('libheif-js/libheif-wasm/libheif.js')({ wasmBinary, print() {}, printErr() {} });
}

function decodePicture(decoder, item, word) {
  for (const { bytes } of firstPictureOf(item)) {
    const copy = library._malloc(bytes.length);
    library.HEAPU8.set(bytes, copy);
    library._de265_push_NAL(decoder, copy, bytes.length, 0, 0, 0);
    library._free(copy);
  }
  library._de265_flush_data(decoder);
  for (;;) {
    const status = library._de265_decode(decoder, word);
    const picture = library._de265_get_next_picture(decoder);
    if (picture !== 0 || (status > 0 && status < FIRST_WARNING) || library.HEAP32[word >> 2] === 0) return picture;
  }
}

function rowsOf(picture, stream, word) {
  const sampleBytes = stream.bitDepth > 8 ? 2 : 1;
  return unitsOf(stream).flatMap((unit, channel) => {
    const { left, top, width, height } = samplesUnder(stream.window, unit);
    const stated = library._de265_get_image_plane(picture, channel, word);
    const stride = library.HEAP32[word >> 2];
    // The library finds the window's corner as if every sample took one byte.
    const first = stated + (sampleBytes - 1) * (left + (top * stride) / 2);
    return Array.from({ length: height }, (_, y) =>
      library.HEAPU8.subarray(first + y * stride).subarray(0, width * sampleBytes),
    );
  });
}

/** Takes an item whose planes have one depth, and gives their digest, or undefined if the library refuses it. */
export function libde265Digest(item) {
  library ??= load();
  try {
    const decoder = library._de265_new_decoder();
    const word = library._malloc(4);
    library._de265_set_parameter_bool(decoder, SUPPRESS_FAULTY_PICTURES, 1);
    const picture = decodePicture(decoder, item, word);
    const digest = picture === 0 ? undefined : digestOf(Buffer.concat(rowsOf(picture, item.stream, word)));
    library._free(word);
    library._de265_free_decoder(decoder);
    return digest;
  } catch {
    // A call that is thrown out of leaves the module's stack in disorder.
    return (library = undefined);
  }
}
