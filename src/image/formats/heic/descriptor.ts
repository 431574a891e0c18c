import { sampleBytesOf } from '../../header/image-info.js';
import { canvasBytes, MIB } from '../costs.js';
import type { CodecCost, FormatDescriptor, InputPlan } from '../descriptor.js';
import { heifInput } from '../heif/input.js';

/** libheif starts with a heap of `fixedBytes`, and holds the decoded planes `planeCopies` times, as measured. */
const DECODER = { fixedBytes: 14 * MIB, planeCopies: 2.5 };

function decodingCost({ info }: InputPlan): CodecCost {
  const planes = DECODER.planeCopies * sampleBytesOf(info) * info.cost.codecSamples;
  return { heap: DECODER.fixedBytes + canvasBytes(info) + planes, outside: 0, usesLibvips: false };
}

export const heic: FormatDescriptor<'heic'> = {
  name: 'heic',
  mime: 'image/heic',
  extension: 'heic',
  aliases: ['heif'],
  input: { ...heifInput, msPerMegapixel: 100, cost: decodingCost },
};
