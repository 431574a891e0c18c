import { sampleBytesOf } from '../../header/image-info.js';
import { canvasBytes, MIB } from '../costs.js';
import type { CodecCost, FormatDescriptor, InputPlan } from '../descriptor.js';
import { codecSamplesOf, heifInput } from '../heif/input.js';

/** The decoder works on 16-bit samples, beside the planes that it gives. It copies a tile's data twice. */
const DECODER = { fixedBytes: 2 * MIB, bytesPerSample: 2, dataCopies: 2 };

function decodingCost(plan: InputPlan): CodecCost {
  const { info } = plan;
  const samples = codecSamplesOf(plan);
  const dataBytes = (DECODER.dataCopies * info.bytes) / (info.cost.tiles ?? 1);
  const codecBytes = DECODER.fixedBytes + (DECODER.bytesPerSample + sampleBytesOf(info)) * samples;
  return { heap: codecBytes + dataBytes + canvasBytes(info), outside: 0, usesLibvips: false };
}

export const heic: FormatDescriptor<'heic'> = {
  name: 'heic',
  mime: 'image/heic',
  extension: 'heic',
  otherExtensions: ['heics', 'heifs', 'hif'],
  aliases: ['heif'],
  input: { ...heifInput, msPerMegapixel: 20, cost: decodingCost },
};
