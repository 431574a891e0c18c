// Makes every rendition of a preset in one job.
import { inputOf } from '../image/formats/registry.js';
import type { Focus, Rect } from '../image/geometry.js';
import type { ImageInfo } from '../image/header/image-info.js';
import type { Pdq } from '../image/metric/pdq.js';
import type { Placeholder } from '../image/pipeline/placeholder.js';
import type { Upload } from '../image/pipeline/upload.js';
import { needsLibvips } from '../image/plan/codec-costs.js';
import { decodedFrames } from '../image/plan/plan.js';
import type { Probe } from '../image/plan/probe.js';
import { preflightRenditions, type Preset } from '../image/plan/renditions.js';
import { mapValues } from '../map-values.js';
import type { Preview } from '../notify/review.js';
import type { Pool } from '../pool/pool.js';
import type { Caller } from './caller.js';
import { identifyPage, identifyUpload } from './identify-upload.js';
import { describeOutput, type Output } from './output.js';
import { probeOf } from './probe.js';
import { resolveTrim } from './trim.js';

/** Pages are described one at a time, so each one that the preset names is identified too. */
async function identifyPages(
  pool: Pool,
  first: Upload,
  preset: Preset,
  caller: Caller,
): Promise<{ bytes: Uint8Array; infoFor(page?: number): ImageInfo }> {
  const pages = new Map<number | undefined, ImageInfo>();
  let { bytes } = first;
  for (const { frame } of inputOf(first.info).frames === 'pages' ? Object.values(preset) : []) {
    if (!frame || pages.has(frame)) continue;
    const page = await identifyPage(pool, bytes, frame, caller);
    pages.set(frame, page.info);
    ({ bytes } = page);
  }
  return { bytes, infoFor: (page) => pages.get(page) ?? first.info };
}

/** Renditions that look for the border in the same way share the result. */
async function resolveTrims(
  pool: Pool,
  bytes: Uint8Array,
  preset: Preset,
  infoFor: (page?: number) => ImageInfo,
  caller: Caller,
): Promise<Preset> {
  const crops = new Map<string, Rect | undefined>();
  const trimmed = { ...preset };
  for (const [name, options] of Object.entries(preset).filter(([, { trim }]) => trim)) {
    const { crop, orient, frame, maxFrames, trimThreshold, format } = options;
    const info = infoFor(frame);
    const search = JSON.stringify([crop, orient, frame, maxFrames, trimThreshold, info.animation && format]);
    if (!crops.has(search)) {
      // A master keeps every frame, as PNG does.
      const result = await resolveTrim(
        pool,
        { bytes, info },
        options.isMaster ? { ...options, format: 'png' } : options,
        caller,
      );
      crops.set(search, result.crop);
    }
    trimmed[name] = { ...options, trim: false, crop: crops.get(search) };
  }
  return trimmed;
}

export interface Renditions<Name extends string = string> {
  /** This is the probe under the options of the largest rendition. */
  source: Probe;
  placeholder: Placeholder;
  pdq: Pdq;
  renditions: Record<Name, Output & { private?: true | 'always' }>;
}

interface MadeRenditions extends Omit<Renditions, 'renditions'> {
  outputs: Record<string, Output>;
  previews: Preview[];
}

export async function makeRenditions(
  pool: Pool,
  file: Uint8Array,
  given: Preset,
  caller: Caller,
  { focus, isReviewed = false }: { focus?: Focus; isReviewed?: boolean },
): Promise<MadeRenditions> {
  const preset = mapValues(given, (options) => ({ ...options, focus: options.focus ?? focus }));
  const identified = await identifyPages(pool, await identifyUpload(pool, file, undefined, caller), preset, caller);
  const { bytes, infoFor } = identified;
  const trimmed = await resolveTrims(pool, bytes, preset, infoFor, caller);
  const { each, estimate, expectedMs, helpers, ...plan } = preflightRenditions(
    trimmed,
    infoFor,
    pool.limits,
    isReviewed,
  );
  const main = plan.renditions[plan.largest]!;
  const result = await pool.run({
    ...caller,
    kind: 'renditions',
    input: { uploads: [{ bytes }], plan },
    estimate,
    expectedMs,
    needsLibvips: plan.renditions.some((one) => needsLibvips(one.info, one.plan, pool.limits)),
    helpers,
  });
  Object.assign(caller.stageMs, result.stageMs);
  caller.onDecoded?.(decodedFrames(main.info, main.plan) * main.info.width * main.info.height);
  const outputs = Object.keys(preset).map((name, index) => [
    name,
    describeOutput(result.outputs[index]!, each[index]!.plan, [...each[index]!.warnings, ...result.warnings]),
  ]);
  return {
    source: probeOf(main.info, main.plan.options, pool.limits),
    placeholder: result.placeholder,
    pdq: result.pdq,
    outputs: Object.fromEntries(outputs),
    previews: plan.previews.map(({ plan: { frames, canvas }, viewOf, isPiece }, index) => ({
      ...canvas,
      frame: frames.first,
      jpeg: result.previews[index]!,
      rendition: viewOf === undefined ? undefined : Object.keys(preset)[viewOf],
      isPiece,
    })),
  };
}

/** This serves a caller who keeps the files elsewhere. */
export async function unstoredRenditions(
  pool: Pool,
  file: Uint8Array,
  preset: Preset,
  focus: Focus | undefined,
  caller: Caller,
): Promise<Renditions> {
  const { source, placeholder, pdq, outputs } = await makeRenditions(pool, file, preset, caller, { focus });
  const renditions = mapValues(outputs, (output, name) => {
    const { isPrivate } = preset[name]!;
    return { ...output, ...(isPrivate && { private: isPrivate }) };
  });
  return { source, placeholder, pdq, renditions };
}
