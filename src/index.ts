// The package's main entry.
import type { FastifyPluginAsync } from 'fastify';
import { overriding, type PluginOptions } from '../config/plugin-options.js';
import { loadSettings } from '../config/settings.js';
import type { Focus } from './image/geometry.js';
import type { ComparisonMetric } from './image/metric/names.js';
import type { Placeholder } from './image/pipeline/placeholder.js';
import type { TranscodeOptions } from './image/plan/options.js';
import type { Probe } from './image/plan/probe.js';
import type { Comparison } from './operations/compare.js';
import { parseFocusOption } from './operations/image-options.js';
import type { ImageSource } from './operations/image-source.js';
import { LocalService } from './operations/local-service.js';
import type { Output } from './operations/output.js';
import type { Renditions } from './operations/renditions.js';

export type { ErrorCode } from './error-codes.js';
export { PixelgateError } from './errors.js';
export type { Problem } from './problem.js';
export { signUrl, type SignOptions } from './sign-url.js';
export type { PublicRecord as ImageRecord } from './store/public-record.js';
export type { Comparison, ImageSource, Output, Placeholder, PluginOptions, Probe, Renditions, TranscodeOptions };

export interface Abortable {
  signal?: AbortSignal;
}

export interface CompareOptions {
  metric?: ComparisonMetric;
  features?: boolean;
}

/** Renditions by name, as a presets file has them. */
export type PresetDefinition<Name extends string = string> = Record<
  Name,
  TranscodeOptions & { private?: boolean | 'always'; master?: boolean }
>;

export interface RenditionsOptions<Name extends string = string> {
  /** This is `web` by default. A name may also be one from the file that `PIXELGATE_PRESETS` names. */
  preset?: string | PresetDefinition<Name>;
  /** This is the point that `cover` renditions centre on, from 0 to 1 on each side. */
  focus?: Focus | [x: number, y: number] | string;
}

let shared: LocalService | undefined;

/** Limits come from the environment. The codec process starts with the first job, and does not keep this one alive. */
function service(): LocalService {
  return (shared ??= new LocalService(loadSettings(process.env)));
}

/** Describes an image without decoding it. One that is past a limit has `accepted: false`. */
export async function probe(
  image: ImageSource,
  { signal, ...options }: TranscodeOptions & Abortable = {},
): Promise<Probe> {
  signal?.throwIfAborted();
  return service().probe(image, options, { signal });
}

export async function transcode(
  image: ImageSource,
  { signal, ...options }: TranscodeOptions & Abortable = {},
): Promise<Output> {
  return service().transcode(image, options, { signal });
}

/** Makes all of a preset's renditions from one decode, with the placeholder and the hash that a stored image gets. */
export async function makeRenditions<Name extends string = string>(
  image: ImageSource,
  { signal, preset = 'web', ...others }: RenditionsOptions<Name> & Abortable = {},
): Promise<Renditions<Name>> {
  const focus = parseFocusOption(others);
  return service().makeRenditions(image, service().preset(preset)[1], focus, { signal });
}

export async function compare(
  reference: ImageSource,
  candidate: ImageSource,
  { signal, ...options }: CompareOptions & Abortable = {},
): Promise<Comparison> {
  return service().compare(reference, candidate, options, { signal });
}

/** The service's routes, in a scope of their own: `app.register(pixelgate, { prefix: '/images' })`. */
export const pixelgate: FastifyPluginAsync<PluginOptions> = async (app, options) => {
  const { mountService } = await import('./app.js');
  const { pool } = await mountService(app, { ...loadSettings(overriding(process.env, options)), isEmbedded: true });
  app.addHook('onReady', () => pool.start());
};

export default pixelgate;
