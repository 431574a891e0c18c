// The service's work without HTTP, for the command line and the library: the same options, limits and workers.
import pLimit, { type LimitFunction } from 'p-limit';
import { findPreset, loadPresets, presetFrom, type Presets } from '../../config/presets.js';
import { limitsOf, type Settings } from '../../config/settings.js';
import { failure } from '../errors.js';
import { identify } from '../image/formats/identify.js';
import type { Focus } from '../image/geometry.js';
import { flattenOptions, parseWith } from '../image/options/parse.js';
import { comparisonSchema } from '../image/plan/comparison.js';
import { parseOptions, type Options } from '../image/plan/options.js';
import { checkOptions } from '../image/plan/preflight.js';
import type { Probe } from '../image/plan/probe.js';
import type { Preset } from '../image/plan/renditions.js';
import { CodecUnavailableError } from '../pool/codec/codec-process.js';
import { Pool, type PoolSettings } from '../pool/pool.js';
import type { Claimed } from '../store/claim-once.js';
import type { Caller } from './caller.js';
import { compare, type Comparison } from './compare.js';
import { bytesOf, isStream, readSource, type ImageSource } from './image-source.js';
import type { Output } from './output.js';
import { probe, probeOf } from './probe.js';
import { unstoredRenditions, type Renditions } from './renditions.js';
import { storeImage, type ImageToStore, type Ingest } from './store-image.js';
import { transcode } from './transcode.js';

export interface Call {
  signal?: AbortSignal;
  /** If this is given, it is filled with the milliseconds of each stage. */
  stageMs?: Record<string, number>;
}

export type LocalSettings = Settings & Pick<PoolSettings, 'skipsWarmUp'>;

export class LocalService {
  private readonly pool: Pool;
  /** A caller in the same process can wait its turn, and need not be told that the queue is full. */
  private readonly inTurn: LimitFunction;
  private presets: Presets | undefined;
  private started: Promise<void> | undefined;

  constructor(readonly settings: LocalSettings) {
    this.pool = new Pool(limitsOf(settings), { skipsWarmUp: true, ...settings, maxQueue: Infinity });
    this.inTurn = pLimit(settings.workers);
  }

  /** Checks a caller's options, and throws `invalid_option` if one is wrong. */
  parse(given: object): Options {
    const options = parseOptions(flattenOptions(given));
    checkOptions(options, this.pool.limits);
    return options;
  }

  /** Gives a preset by its name, or checks one that the caller has written. */
  preset(given: string | object): [name: string, preset: Preset] {
    if (typeof given !== 'string') return ['', presetFrom(given, this.pool.limits)];
    return findPreset(given, (this.presets ??= loadPresets(this.settings.presets, this.pool.limits)));
  }

  /** Only a drawing or a document needs the codec process. */
  async probe(source: ImageSource, given: object, call: Call = {}): Promise<Probe> {
    const options = this.parse(given);
    const { limits } = this.pool;
    const bytes = bytesOf(source) ?? (await unlessAborted(readSource(source, limits, call.signal), call.signal));
    const info = identify(expectFile(bytes), { page: options.frame, enabled: limits.inputFormats });
    if (!info.isProvisional) return probeOf(info, options, limits);
    return this.run([bytes], call, ([file], caller) => probe(this.pool, file!, options, caller));
  }

  async transcode(source: ImageSource, given: object, call: Call = {}): Promise<Output> {
    const options = this.parse(given);
    return this.run([source], call, ([file], caller) => transcode(this.pool, file!, options, caller));
  }

  async compare(reference: ImageSource, candidate: ImageSource, given: object, call: Call = {}): Promise<Comparison> {
    const options = parseWith(comparisonSchema, flattenOptions(given));
    return this.run([reference, candidate], call, ([first, second], caller) =>
      compare(this.pool, first!, second!, options, caller),
    );
  }

  async makeRenditions(source: ImageSource, preset: Preset, focus?: Focus, call: Call = {}): Promise<Renditions> {
    return this.run([source], call, ([file], caller) => unstoredRenditions(this.pool, file!, preset, focus, caller));
  }

  /** `image` is called with the file once it has been read. */
  async store(
    source: ImageSource,
    into: Omit<Ingest, 'pool'>,
    image: (bytes: Uint8Array) => ImageToStore,
  ): Promise<Claimed> {
    return this.run([source], {}, ([file], caller) => storeImage({ ...into, pool: this.pool }, image(file!), caller));
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  /** A codec process that is out of reach now may be there for the next call. */
  private start(): Promise<void> {
    return (this.started ??= this.pool.start().catch((error: unknown) => {
      if (error instanceof CodecUnavailableError) this.started = undefined;
      throw error;
    }));
  }

  /** A stream is read at once, so that a slow one holds no worker. Other sources take memory only when their turn comes. */
  private async run<T>(
    sources: ImageSource[],
    { signal = new AbortController().signal, stageMs = {} }: Call,
    operation: (files: Uint8Array[], caller: Caller) => Promise<T>,
  ): Promise<T> {
    const { pool } = this;
    const read = async (source: ImageSource): Promise<Uint8Array> =>
      expectFile(await readSource(source, pool.limits, signal));
    signal.throwIfAborted();
    const streamed = sources.map((source) => (isStream(source) ? read(source) : undefined));
    await unlessAborted(Promise.all(streamed.filter((file) => file !== undefined)), signal);
    const turn = this.inTurn(async () => {
      signal.throwIfAborted();
      const files = await Promise.all(sources.map((source, index) => streamed[index] ?? read(source)));
      await this.start();
      signal.throwIfAborted();
      const reservation = pool.budget.openReservation();
      return operation(files, { client: '', signal, reservation, usage: {}, stageMs }).finally(reservation.close);
    });
    return unlessAborted(turn, signal);
  }
}

function unlessAborted<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal!.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort, { once: true });
    work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort));
  });
}

function expectFile(bytes: Uint8Array): Uint8Array {
  if (bytes.length === 0) throw failure('missing_file', 'The file is empty.');
  return bytes;
}
