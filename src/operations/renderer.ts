// Makes sizes on demand: of a stored image, once, and of a fetched one, each time that it is asked for.
import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { PixelgateError } from '../errors.js';
import type { SourceRules } from '../fetch/client.js';
import { download } from '../fetch/download.js';
import { STANDARD_FORMATS } from '../image/formats/registry.js';
import type { Options } from '../image/plan/options.js';
import type { Pool } from '../pool/pool.js';
import type { ByteRange } from '../store/blobs.js';
import type { ImageStore } from '../store/image-store.js';
import { tryLock, type Lock } from '../store/locks.js';
import type { ImageRecord } from '../store/record.js';
import {
  RenderCache,
  type CachedRender,
  type RenderBounds,
  type RenderFacts,
  type RenderPlace,
} from '../store/render-cache.js';
import { timed, type Caller } from './caller.js';
import type { Output } from './output.js';
import { isInForce, refusalOf } from './render-refusals.js';
import { renderChoices, type RenderRequest } from './render-request.js';
import type { RenderSource } from './render-source.js';
import { SharedWork } from './shared-work.js';
import { transcode } from './transcode.js';

/** A replica waits this long for another that is making the same render, and then makes it too. */
const LEASE_MS = 10_000;
const POLL_MS = 50;
/** With these, `format=auto` goes on to the next format that the client accepts. */
const REFUSALS_OF_A_FORMAT = ['limit_exceeded', 'invalid_option', 'deadline_exceeded'];

export interface Render {
  facts: RenderFacts;
  /** `shared` means that another request's job made it just now. */
  result: 'hit' | 'made' | 'shared';
  open(range?: ByteRange): Promise<Readable | Buffer>;
}

/** Says who asks for a stored image's render, and how. */
interface Reader {
  /** Whether anyone may have the render. */
  isPublic: boolean;
  /** Whether the request has no key, and so may be repeated by anyone who has its URL. */
  isVisitor: boolean;
  wantsWhole: boolean;
}

interface Order extends Reader {
  source: RenderSource;
  options: Options;
  place: RenderPlace;
}

interface Made {
  facts: RenderFacts;
  file: Buffer;
}

interface Dependencies {
  pool: Pool;
  store: ImageStore;
  settings: SourceRules & RenderBounds;
  onUncached(error: unknown): void;
}

async function madeOf({
  bytes,
  format,
  width,
  height,
  frames,
  quality,
  score,
  encodes,
  warnings,
}: Output): Promise<Made> {
  const sha256 = Buffer.from(await crypto.subtle.digest('SHA-256', bytes as Uint8Array<ArrayBuffer>)).toString('hex');
  const facts = { format, width, height, frames, quality, score, encodes, warnings, bytes: bytes.length, sha256 };
  return { facts, file: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length) };
}

function renderOf({ facts, file }: Made, isFirst: boolean): Render {
  const open = async (range?: ByteRange): Promise<Buffer> => (range ? file.subarray(range.start, range.end + 1) : file);
  return { facts, open, result: isFirst ? 'made' : 'shared' };
}

export class Renderer {
  private readonly cache: RenderCache;
  private readonly work: SharedWork<Made | 'cached'>;

  constructor(private readonly dependencies: Dependencies) {
    this.cache = new RenderCache(dependencies.store, dependencies.settings);
    this.work = new SharedWork(dependencies.pool);
  }

  async fromStore(
    record: ImageRecord,
    source: RenderSource,
    request: RenderRequest,
    reader: Reader,
    caller: Caller,
  ): Promise<Render> {
    let refusal: unknown;
    for (const { key, options } of renderChoices(record, source, request, this.dependencies.pool.limits)) {
      try {
        const place = { id: record.id, key, isPublic: reader.isPublic };
        return await this.findOrMake({ ...reader, source, options, place }, caller);
      } catch (error) {
        if (!(error instanceof PixelgateError) || !REFUSALS_OF_A_FORMAT.includes(error.code)) throw error;
        refusal ??= error;
      }
    }
    throw refusal;
  }

  async fromUrl(url: string, options: Options, accept: string | undefined, caller: Caller): Promise<Render> {
    const { pool } = this.dependencies;
    const key = JSON.stringify([url, options, options.format === 'auto' && accept]);
    const { value, isFirst } = await this.work.run(key, caller, async (own) => {
      pool.expectRoom(own.client);
      const file = await timed(own, 'fetch', () => download(url, true, own, this.dependencies));
      return madeOf(await transcode(pool, file, options, own, { accept }));
    });
    return renderOf(value as Made, isFirst);
  }

  /** Throws a refusal that is remembered. */
  private async find({ place, isVisitor }: Order, wantsWhole: boolean): Promise<CachedRender | undefined> {
    const found = await this.cache.find(place, wantsWhole);
    if (!found || 'facts' in found) return found;
    if (isInForce(found, this.dependencies.pool.limits, isVisitor)) throw new PixelgateError(found.problem);
    return undefined;
  }

  private async findOrMake(order: Order, caller: Caller): Promise<Render> {
    for (;;) {
      const cached = await this.find(order, order.wantsWhole);
      if (cached) return { ...cached, result: 'hit' };
      const name = createHash('sha256').update(JSON.stringify(order.place)).digest('hex').slice(0, 32);
      // Otherwise a visitor who always leaves early could have the same work done without end.
      const ending = { isToBeFinished: order.isVisitor };
      const { value, isFirst } = await this.work.run(name, caller, (own) => this.makeAlone(order, name, own), ending);
      if (value !== 'cached') return renderOf(value, isFirst);
    }
  }

  /** Gives 'cached' if it turns out that another replica, or a request just before this one, has made it. */
  private async makeAlone(order: Order, name: string, caller: Caller): Promise<Made | 'cached'> {
    const { store, pool } = this.dependencies;
    pool.expectRoom(caller.client);
    // A store that cannot be written can still be rendered from.
    const take = (): Promise<Pick<Lock, 'release'> | undefined> =>
      tryLock(store.blobs, `${name}_render`, LEASE_MS).catch(() => ({ release: async () => {} }));
    let lock = await take();
    for (const end = Date.now() + LEASE_MS; !lock && Date.now() < end; lock = await take()) {
      await sleep(POLL_MS);
      caller.signal.throwIfAborted();
      if (await this.find(order, false)) return 'cached';
    }
    try {
      if (await this.find(order, false)) return 'cached';
      const made = await this.make(order, caller).catch(async (error: unknown) => {
        const refusal = refusalOf(error, pool.limits);
        if (refusal) await this.keep(this.cache.save(order.place, { refusal }));
        throw error;
      });
      caller.reservation.hold(2 * made.file.length);
      await this.keep(timed(caller, 'store', () => this.cache.save(order.place, made.facts, made.file)));
      return made;
    } finally {
      await lock?.release();
    }
  }

  private keep(saving: Promise<void>): Promise<void> {
    return saving.catch((error: PixelgateError) => {
      if (error.code !== 'store_unavailable') throw error;
      this.dependencies.onUncached(error);
    });
  }

  private async make({ source: { name, rendition }, options, place }: Order, caller: Caller): Promise<Made> {
    const { store, pool } = this.dependencies;
    caller.reservation.take(rendition.bytes);
    const file = new Uint8Array(rendition.bytes);
    await timed(caller, 'read', async () => {
      let length = 0;
      for await (const chunk of (await store.open(place.id, name, rendition)) as AsyncIterable<Buffer>) {
        file.set(chunk, length);
        length += chunk.length;
      }
    });
    // We wrote this file, so the rules for which uploads are taken do not apply to it.
    const limits = { ...pool.limits, inputFormats: STANDARD_FORMATS, maxUploadBytes: Infinity };
    return madeOf(await transcode(pool, file, options, caller, { limits }));
  }
}
