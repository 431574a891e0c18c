// The package's whole public surface.
import type { FastifyPluginAsync } from 'fastify';
import { overriding, type PluginOptions } from '../config/plugin-options.js';
import { loadSettings } from '../config/settings.js';
import type { MetricName } from './image/metric/names.js';
import type { TranscodeOptions } from './image/plan/options.js';
import type { Probe } from './image/plan/probe.js';
import type { Comparison } from './operations/compare.js';
import { LocalService } from './operations/local-service.js';
import type { Output } from './operations/output.js';

export type { ErrorCode } from './error-codes.js';
export { PixelgateError } from './errors.js';
export type { Problem } from './problem.js';
export { signUrl, type SignOptions } from './sign-url.js';
export type { Comparison, Output, PluginOptions, Probe, TranscodeOptions };

export interface Abortable {
  signal?: AbortSignal;
}

export interface CompareOptions {
  metric?: MetricName;
  features?: boolean;
}

let shared: LocalService | undefined;

/** Limits come from the environment. The codec process starts with the first job, and does not keep this one alive. */
function service(): LocalService {
  return (shared ??= new LocalService(loadSettings(process.env)));
}

/** Describes an image without decoding it. One that is past a limit has `accepted: false`. */
export async function probe(
  image: Uint8Array,
  { signal, ...options }: TranscodeOptions & Abortable = {},
): Promise<Probe> {
  signal?.throwIfAborted();
  return service().probe(image, options, { signal });
}

export async function transcode(
  image: Uint8Array,
  { signal, ...options }: TranscodeOptions & Abortable = {},
): Promise<Output> {
  return service().transcode(image, options, { signal });
}

export async function compare(
  reference: Uint8Array,
  candidate: Uint8Array,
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
