// The service's work without HTTP, for the command line and the library: the same options, limits and workers.
import pLimit, { type LimitFunction } from 'p-limit';
import { limitsOf, type Settings } from '../../config/settings.js';
import { failure } from '../errors.js';
import { identify } from '../image/formats/identify.js';
import { flattenOptions, parseWith } from '../image/options/parse.js';
import { comparisonSchema } from '../image/plan/comparison.js';
import { parseOptions, type Options } from '../image/plan/options.js';
import { checkOptions, uploadTooLarge } from '../image/plan/preflight.js';
import type { Probe } from '../image/plan/probe.js';
import { CodecUnavailableError } from '../pool/codec/codec-process.js';
import { Pool } from '../pool/pool.js';
import type { Caller } from './caller.js';
import { compare, type Comparison } from './compare.js';
import type { Output } from './output.js';
import { probe, probeOf } from './probe.js';
import { transcode } from './transcode.js';

export interface Call {
  signal?: AbortSignal;
  /** If this is given, it is filled with the milliseconds of each stage. */
  stageMs?: Record<string, number>;
}

export class LocalService {
  private readonly pool: Pool;
  /** A caller in the same process can wait its turn, and need not be told that the queue is full. */
  private readonly inTurn: LimitFunction;
  private started: Promise<void> | undefined;

  constructor(readonly settings: Settings) {
    this.pool = new Pool(limitsOf(settings), { ...settings, maxQueue: Infinity });
    this.inTurn = pLimit(settings.workers);
  }

  /** Checks a caller's options, and throws `invalid_option` if one is wrong. */
  parse(given: object): Options {
    const options = parseOptions(flattenOptions(given));
    checkOptions(options, this.pool.limits);
    return options;
  }

  /** Only a drawing or a document needs the codec process. */
  async probe(bytes: Uint8Array, given: object, call: Call = {}): Promise<Probe> {
    const options = this.parse(given);
    const { limits } = this.pool;
    const info = identify(expectFile(bytes), { page: options.frame, enabled: limits.inputFormats });
    if (!info.isProvisional) return probeOf(info, options, limits);
    return this.run([bytes], call, ([copy], caller) => probe(this.pool, copy!, options, caller));
  }

  async transcode(bytes: Uint8Array, given: object, call: Call = {}): Promise<Output> {
    const options = this.parse(given);
    return this.run([bytes], call, ([copy], caller) => transcode(this.pool, copy!, options, caller));
  }

  async compare(reference: Uint8Array, candidate: Uint8Array, given: object, call: Call = {}): Promise<Comparison> {
    const options = parseWith(comparisonSchema, flattenOptions(given));
    return this.run([reference, candidate], call, ([first, second], caller) =>
      compare(this.pool, first!, second!, options, caller),
    );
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

  /** The files are copied, since a job frees its input. */
  private run<T>(
    files: Uint8Array[],
    { signal = new AbortController().signal, stageMs = {} }: Call,
    operation: (copies: Uint8Array[], caller: Caller) => Promise<T>,
  ): Promise<T> {
    const { pool } = this;
    for (const file of files)
      if (expectFile(file).length > pool.limits.maxUploadBytes) throw uploadTooLarge(pool.limits, file.length);
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      const abort = (): void => reject(signal.reason);
      signal.addEventListener('abort', abort, { once: true });
      const turn = this.inTurn(async () => {
        await this.start();
        signal.throwIfAborted();
        const reservation = pool.budget.openReservation();
        return operation(
          files.map((file) => new Uint8Array(file)),
          { client: '', signal, reservation, usage: {}, stageMs },
        ).finally(reservation.close);
      });
      turn.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
    });
  }
}

function expectFile(bytes: Uint8Array): Uint8Array {
  if (!(bytes instanceof Uint8Array)) throw new TypeError('An image must be a Buffer or a Uint8Array.');
  if (bytes.length === 0) throw failure('missing_file', 'The file is empty.');
  return bytes;
}
