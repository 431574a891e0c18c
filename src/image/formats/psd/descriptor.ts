import { sampleBytesOf } from '../../header/image-info.js';
import { decodingInJavaScript, libvipsBlock } from '../costs.js';
import type { FormatDescriptor } from '../descriptor.js';
import { describePsd } from './parser.js';

export const psd: FormatDescriptor<'psd'> = {
  name: 'psd',
  mime: 'image/vnd.adobe.photoshop',
  extension: 'psd',
  aliases: ['psb'],
  extra: { appearance: () => 'a Photoshop (PSD) document' },
  input: {
    signature: /^8BPS/,
    parse: describePsd,
    frames: 'single',
    isLossless: () => true,
    msPerMegapixel: 25,
    cost({ info }) {
      const { heap, outside } = decodingInJavaScript(info);
      const forInks = libvipsBlock(info.cost.codecSamples * sampleBytesOf(info));
      return { heap: heap + forInks, outside, usesLibvips: info.color.model === 'cmyk' };
    },
    loadDecoder: async () => (await import('./decoder.js')).decodePsd,
  },
};
