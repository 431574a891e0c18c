// AVIF and HEIC share a container, and so a parser and a decoder. The parser tells them apart by their codec.
import type { InputDescriptor } from '../descriptor.js';
import { describeHeif } from './parser/describe.js';

export const heifInput: Omit<InputDescriptor, 'cost' | 'msPerMegapixel'> = {
  signature: /^....ftyp/s,
  parse: describeHeif,
  frames: 'single',
  // Encoders store RGB as it is, under the identity matrix, only for lossless pictures.
  isLossless: ({ color }) => color.cicp?.matrix === 0,
  loadDecoder: async () => (await import('./decoder.js')).decodeHeif,
  loadTileDecoder: async () => (await import('./tile-decoder.js')).decodeTile,
};
