// AVIF and HEIC share a container, and so a parser and a decoder. The parser tells them apart by their codec.
import type { InputDescriptor, InputPlan } from '../descriptor.js';
import { describeHeif } from './parser/describe.js';

/** A gain map is decoded before its picture, and not beside it. */
export function codecSamplesOf({ info: { cost }, keepsGainMap }: InputPlan): number {
  return Math.max(cost.codecSamples, (keepsGainMap && cost.gainMapSamples) || 0);
}

export const heifInput: Omit<InputDescriptor, 'cost' | 'msPerMegapixel'> = {
  signature: /^....ftyp/s,
  parse: describeHeif,
  frames: 'single',
  // Encoders store RGB as it is, under the identity matrix, only for lossless pictures.
  isLossless: ({ color }) => color.cicp?.matrix === 0,
  loadDecoder: async () => (await import('./decoder.js')).decodeHeif,
  loadGainMapFinder: async () => (await import('./gain-map.js')).findGainMap,
  loadTileDecoder: async () => (await import('./tile-decoder.js')).decodeTile,
};
