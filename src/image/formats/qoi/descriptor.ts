import { decodingInJavaScript, outputBytes } from '../costs.js';
import type { WritableFormatDescriptor } from '../descriptor.js';
import { describeQoi } from './parser.js';

const ENCODE_MS = 30;

export const qoi: WritableFormatDescriptor<'qoi', Record<never, never>> = {
  name: 'qoi',
  mime: 'image/qoi',
  extension: 'qoi',
  input: {
    signature: /^qoif/,
    parse: describeQoi,
    frames: 'single',
    isLossless: () => true,
    msPerMegapixel: 40,
    cost: ({ info }) => ({ ...decodingInJavaScript(info), usesLibvips: false }),
    loadDecoder: async () => (await import('./decoder.js')).decodeQoi,
  },
  options: {},
  output: {
    traits: {
      maxSide: 1_000_000,
      maxBitDepth: 8,
      alpha: true,
      gray: false,
      animation: false,
      lossless: true,
      wideGamut: false,
      hdr: false,
      metadata: [],
    },
    browsers: 'none',
    conflicts: () => [],
    cost: (plan) => ({ heap: 0, outside: outputBytes(plan), usesLibvips: false, msPerMegapixel: ENCODE_MS }),
    loadEncoder: async () => (await import('./encoder.js')).encodeQoi,
  },
};
