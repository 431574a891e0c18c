import type { InputFormat, OutputFormat } from '../formats/registry.js';
import { decodeBmp } from '../formats/bmp/decoder.js';
import type { Decoder, Encoder } from './codec.js';
import { decodeGif } from '../formats/gif/decoder.js';
import { encodeGif } from '../formats/gif/encoder.js';
import { encodeAvif } from '../formats/avif/encoder.js';
import { decodeHeif } from '../formats/heif/decoder.js';
import { decodeJpeg } from '../formats/jpeg/decoder/decoder.js';
import { encodeJpeg } from '../formats/jpeg/encoder/encoder.js';
import { decodeJxl } from '../formats/jxl/decoder.js';
import { encodeJxl } from '../formats/jxl/encoder.js';
import { decodePng } from '../formats/png/decoder/decoder.js';
import { encodePng } from '../formats/png/encoder.js';
import { decodeQoi } from '../formats/qoi/decoder.js';
import { encodeQoi } from '../formats/qoi/encoder.js';
import { decodeTiff } from '../formats/tiff/decoder/decoder.js';
import { decodeWebp } from '../formats/webp/decoder.js';
import { encodeWebp } from '../formats/webp/encoder.js';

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
