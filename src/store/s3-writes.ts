// How buckets answer a write that they do not simply take, and what is done about it.
import { setTimeout as sleep } from 'node:timers/promises';
import type { S3ServiceException } from '@aws-sdk/client-s3';

const Status = { notFound: 404, conflict: 409, preconditionFailed: 412, tooManyRequests: 429, notImplemented: 501 };

const WAITS_MS: Record<number, number[]> = {
  // A conflict lasts as long as the other writer's request.
  [Status.conflict]: [25, 100, 400, 1000],
  // Google's storage and R2 allow one write a second to a key, and the SDK's own retries may all come sooner.
  [Status.tooManyRequests]: [1100, 1100, 2200],
};

function statusOf(error: unknown): number {
  return (error as S3ServiceException).$metadata?.httpStatusCode ?? 0;
}

export function isMissingKey(error: unknown): boolean {
  return statusOf(error) === Status.notFound && (error as Error).name !== 'NoSuchBucket';
}

/** Sends a write again while it is refused only because of another to the same key. */
export async function withPatience(send: () => Promise<unknown>): Promise<void> {
  for (let retries = 0; ; retries++) {
    try {
      await send();
      return;
    } catch (error) {
      const waitMs = WAITS_MS[statusOf(error)]?.[retries];
      if (waitMs === undefined) throw error;
      await sleep(waitMs);
    }
  }
}

/** One kind of conditional request. Once the server says that it lacks the kind, the condition is left out. */
export class Condition {
  private isSupported = true;

  /** Tells whether the condition held. `send` puts `value` in the kind's header. */
  async write(value: string, send: (value?: string) => Promise<void>): Promise<boolean> {
    const sentValue = this.isSupported && value !== '' ? value : undefined;
    try {
      await send(sentValue);
      return true;
    } catch (error) {
      if (statusOf(error) === Status.preconditionFailed || isMissingKey(error)) return false;
      const isUnknown = statusOf(error) === Status.notImplemented || (error as Error).name === 'NotImplemented';
      if (sentValue === undefined || !isUnknown) throw error;
      this.isSupported = false;
      return this.write(value, send);
    }
  }
}
