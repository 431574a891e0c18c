// The Redis in which replicas count together. Once it fails, no request waits for it until a probe has succeeded.
import type { FastifyBaseLogger } from 'fastify';
import type { Redis } from 'ioredis';

export const KEY_PREFIX = 'pixelgate-rate-';
const TIMEOUT_MS = 500;
const PROBE_INTERVAL_MS = 1000;
/** Like a count, this is a script that writes, so it fails on a Redis that is read-only or full. */
const PROBE_SCRIPT = "return redis.call('SET', KEYS[1], '', 'PX', 1)";

export class SharedCounts {
  isUp = true;
  private isClosed = false;

  private constructor(
    readonly redis: Redis,
    private readonly log: FastifyBaseLogger,
  ) {
    redis.on('error', (error: Error) => this.fail(error));
  }

  static async connect(url: string, log: FastifyBaseLogger): Promise<SharedCounts> {
    const { Redis } = await import('ioredis');
    const redis = new Redis(url, {
      lazyConnect: true,
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
      commandTimeout: TIMEOUT_MS,
      connectTimeout: 4 * TIMEOUT_MS,
      // After a failover the name leads to the new primary, but an open connection still to the old one.
      reconnectOnError: ({ message }) => message.includes('READONLY'),
    });
    const counts = new SharedCounts(redis, log);
    await redis.connect().catch(() => {});
    await counts.attempt(() => counts.probe());
    return counts;
  }

  /** Gives undefined if Redis is down or fails. */
  async attempt<T>(call: () => Promise<T>): Promise<T | undefined> {
    return this.isUp ? call().catch((error: Error) => void this.fail(error)) : undefined;
  }

  close(): void {
    this.isClosed = true;
    this.redis.disconnect();
  }

  private probe(): Promise<unknown> {
    return this.redis.eval(PROBE_SCRIPT, 1, `${KEY_PREFIX}probe`);
  }

  private fail({ message }: Error): void {
    if (!this.isUp || this.isClosed) return;
    this.isUp = false;
    this.log.warn({ cause: message }, 'Redis cannot be reached or written to; this replica counts requests alone');
    this.probeLater();
  }

  private probeLater(): void {
    const recover = (): void => {
      this.isUp = true;
      this.log.info('Redis works again');
    };
    const probe = (): void => void (this.isClosed || this.probe().then(recover, () => this.probeLater()));
    setTimeout(probe, PROBE_INTERVAL_MS).unref();
  }
}
