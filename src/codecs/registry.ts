import type { InputFormat, OutputFormat } from '../formats.js';
import { decodeBmp } from './bmp/decoder.js';
import type { Decoder, Encoder } from './codec.js';
import { decodeGif } from './gif/decoder.js';
import { encodeGif } from './gif/encoder.js';
import { encodeAvif } from './heif/avif-encoder.js';
import { decodeHeif } from './heif/decoder.js';
import { decodeJpeg } from './jpeg/decoder.js';
import { encodeJpeg } from './jpeg/encoder/encoder.js';
import { decodeJxl } from './jxl/decoder.js';
import { encodeJxl } from './jxl/encoder.js';
import { decodePng } from './png/decoder.js';
import { encodePng } from './png/encoder.js';
import { decodeQoi } from './qoi/decoder.js';
import { encodeQoi } from './qoi/encoder.js';
import { decodeTiff } from './tiff/decoder.js';
import { decodeWebp } from './webp/decoder.js';
import { encodeWebp } from './webp/encoder.js';

export const DECODERS: Record<InputFormat, Decoder> = {
  jpeg: decodeJpeg,
  png: decodePng,
  gif: decodeGif,
  webp: decodeWebp,
  avif: decodeHeif,
  heic: decodeHeif,
  jxl: decodeJxl,
  qoi: decodeQoi,
  bmp: decodeBmp,
  tiff: decodeTiff,
};

export const ENCODERS: Record<OutputFormat, Encoder> = {
  jpeg: encodeJpeg,
  png: encodePng,
  gif: encodeGif,
  webp: encodeWebp,
  avif: encodeAvif,
  jxl: encodeJxl,
  qoi: encodeQoi,
};
