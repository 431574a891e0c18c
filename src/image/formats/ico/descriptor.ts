import { decodingInJavaScript, MIB } from '../costs.js';
import type { FormatDescriptor } from '../descriptor.js';
import { describeIco } from './parser.js';

export const ico: FormatDescriptor<'ico'> = {
  name: 'ico',
  mime: 'image/vnd.microsoft.icon',
  extension: 'ico',
  extra: { appearance: () => 'a Windows icon' },
  input: {
    // eslint-disable-next-line no-control-regex
    signature: /^\0\0\x01\0[^\0]\0/,
    parse: describeIco,
    frames: 'single',
    isLossless: () => true,
    choosesBySize: true,
    msPerMegapixel: 30,
    cost({ info }) {
      const { heap, outside } = decodingInJavaScript(info);
      return { heap: heap + MIB, outside, usesLibvips: false };
    },
    loadDecoder: async () => (await import('./decoder.js')).decodeIco,
  },
};
