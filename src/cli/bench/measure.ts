// One codec on one image, and the sum of many.
import { area, type Size } from '../../image/geometry.js';
import type { LocalService } from '../../operations/local-service.js';
import type { Output } from '../../operations/output.js';
import type { CodecSpec } from './specs.js';

export const AS_PIXELS = { format: 'png', png: { effort: 0 }, frame: 0 };

export interface Sample {
  pixels: number;
  bytes: number;
  encodeMs: number;
  decodeMs: number;
  score: number;
  /** These two are butteraugli's. */
  distance: number;
  norm3: number;
}

export interface Row {
  codec: string;
  family: string;
  images: number;
  pixels: number;
  bytes: number;
  bitsPerPixel: number;
  encodeMegapixelsPerSecond: number;
  decodeMegapixelsPerSecond: number;
  /** This is the mean score over all images. */
  score: number;
  worstScore: number;
  /** Bits a pixel times (100 - score) / 100. Less is better. */
  merit: number;
  /** This is butteraugli's distance at the worst pixel of any image. */
  distance: number;
  /** This is the mean of butteraugli's 3-norms, with each image weighted by its pixels. */
  norm3: number;
  bitsPerPixelTimesNorm3: number;
  errors: number;
}

/** The fastest of the runs, which is the one that the machine disturbed least. */
async function fastest(
  service: LocalService,
  file: Uint8Array,
  options: object,
  stage: string,
  repetitions: number,
): Promise<[Output, number]> {
  let output: Output | undefined;
  let best = Infinity;
  for (let run = 0; run < repetitions; run++) {
    const stageMs: Record<string, number> = {};
    output = await service.transcode(file, options, { stageMs });
    best = Math.min(best, stageMs[stage]!);
  }
  return [output!, best];
}

/** A search is done first, so that only the encode that it settles on is timed. */
async function settledOptions(
  service: LocalService,
  original: Output & Size,
  { options, bitsPerPixel }: CodecSpec,
  metric: string,
): Promise<object> {
  if (!bitsPerPixel && !options.target) return options;
  const maxBytes = bitsPerPixel && Math.max(1, Math.floor((bitsPerPixel * area(original)) / 8));
  return {
    ...options,
    target: undefined,
    quality: (await service.transcode(original.bytes, { ...options, maxBytes, metric })).quality,
  };
}

export async function measure(
  service: LocalService,
  original: Output,
  spec: CodecSpec,
  { repetitions, metric }: { repetitions: number; metric: string },
): Promise<{ sample: Sample; compressed: Output; decoded: Output }> {
  const [compressed, encodeMs] = await fastest(
    service,
    original.bytes,
    await settledOptions(service, original, spec, metric),
    'encode',
    repetitions,
  );
  const [decoded, decodeMs] = await fastest(service, compressed.bytes, AS_PIXELS, 'decode', repetitions);
  const { score } = await service.compare(original.bytes, decoded.bytes, { metric });
  const { distance, norm3 } = await service.compare(original.bytes, decoded.bytes, { metric: 'butteraugli' });
  return {
    sample: {
      pixels: area(original),
      bytes: compressed.bytes.length,
      encodeMs,
      decodeMs,
      score,
      distance: distance!,
      norm3: norm3!,
    },
    compressed,
    decoded,
  };
}

/** With no samples, the means are NaN. */
export function summarise({ name, family }: CodecSpec, samples: Sample[], errors: number): Row {
  const total = (field: keyof Sample): number => samples.reduce((sum, sample) => sum + sample[field], 0);
  const pixels = total('pixels');
  const bytes = total('bytes');
  const score = total('score') / samples.length;
  const bitsPerPixel = (8 * bytes) / pixels;
  const norm3 = samples.reduce((sum, sample) => sum + sample.norm3 * sample.pixels, 0) / pixels;
  return {
    codec: name,
    family,
    images: samples.length,
    pixels,
    bytes,
    bitsPerPixel,
    encodeMegapixelsPerSecond: pixels / total('encodeMs') / 1000,
    decodeMegapixelsPerSecond: pixels / total('decodeMs') / 1000,
    score,
    worstScore: samples.reduce((worst, sample) => Math.min(worst, sample.score), score),
    merit: (bitsPerPixel * (100 - score)) / 100,
    distance: samples.reduce((worst, sample) => Math.max(worst, sample.distance), norm3),
    norm3,
    bitsPerPixelTimesNorm3: bitsPerPixel * norm3,
    errors,
  };
}
