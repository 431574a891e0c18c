import { sampleBytesOf } from '../../header/image-info.js';
import { canvasBytes, decodingInLibvips, libvipsBlock, MIB } from '../costs.js';
import type { CodecCost, FormatDescriptor, InputPlan } from '../descriptor.js';
import { describeTiff } from './parser/describe.js';

/** Each plane has a reader with a window or a table of its own. They take this much in all, in each kind of memory. */
const READER_BYTES = 2 * MIB;

function decodingCost({ info }: InputPlan): CodecCost {
  const { usesOwnDecoder, codecSamples } = info.cost;
  const memory = usesOwnDecoder
    ? { heap: READER_BYTES + canvasBytes(info), outside: READER_BYTES }
    : decodingInLibvips(info, libvipsBlock(codecSamples * sampleBytesOf(info)));
  return { ...memory, usesLibvips: !usesOwnDecoder };
}

export const tiff: FormatDescriptor<'tiff'> = {
  name: 'tiff',
  mime: 'image/tiff',
  extension: 'tiff',
  aliases: ['tif'],
  input: {
    signature: /^(II[*+]\0|MM\0[*+])/,
    parse: describeTiff,
    frames: 'pages',
    isLossless: ({ codec }) => codec.compression !== 'jpeg' && codec.compression !== 'webp',
    msPerMegapixel: 30,
    cost: decodingCost,
    loadDecoder: async () => (await import('./decoder/decoder.js')).decodeTiff,
  },
};
