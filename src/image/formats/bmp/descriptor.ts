import { decodingInJavaScript } from '../costs.js';
import type { FormatDescriptor } from '../descriptor.js';
import { describeBmp } from './parser.js';

export const bmp: FormatDescriptor<'bmp'> = {
  name: 'bmp',
  mime: 'image/bmp',
  extension: 'bmp',
  otherExtensions: ['dib'],
  input: {
    // Text can start with BM too, so the high bytes of the header's length must be zeros.
    signature: /^BM.{13}\0\0\0/s,
    parse: describeBmp,
    frames: 'single',
    isLossless: () => true,
    maxColors: ({ codec }) => (codec.paletteSize as number | null) ?? undefined,
    msPerMegapixel: 30,
    cost: ({ info }) => ({ ...decodingInJavaScript(info), usesLibvips: false }),
    loadDecoder: async () => (await import('./decoder.js')).decodeBmp,
  },
};
