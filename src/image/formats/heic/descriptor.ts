import { sampleBytesOf } from '../../header/image-info.js';
import { canvasBytes, MIB } from '../costs.js';
import type { CodecCost, FormatDescriptor, InputPlan } from '../descriptor.js';
import { codecSamplesOf, heifInput } from '../heif/input.js';

/** Our decoder works on 16-bit samples, beside the planes that it gives. It copies a tile's data twice. */
const OWN_DECODER = { fixedBytes: 2 * MIB, bytesPerSample: 2, dataCopies: 2 };
/** libde265 starts with a heap of `fixedBytes`. With our copy, the planes are held `planeCopies` times, as measured. */
const LIBDE265 = { fixedBytes: 16 * MIB, planeCopies: 4 };

function decodingCost(plan: InputPlan): CodecCost {
  const { info } = plan;
  const samples = codecSamplesOf(plan);
  const dataBytes = (OWN_DECODER.dataCopies * info.bytes) / (info.cost.tiles ?? 1);
  const codecBytes = info.cost.usesOwnDecoder
    ? OWN_DECODER.fixedBytes + (OWN_DECODER.bytesPerSample + sampleBytesOf(info)) * samples
    : LIBDE265.fixedBytes + LIBDE265.planeCopies * sampleBytesOf(info) * samples;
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
