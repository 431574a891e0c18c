// Sends the outbox's events, each until the receiver has taken it. Any replica may send any event.
import { setMaxListeners } from 'node:events';
import pLimit from 'p-limit';
import { tryLock } from '../store/locks.js';
import type { Delivery, Outbox } from '../store/outbox.js';
import { publicRecord } from '../store/public-record.js';
import { repeat } from '../store/repeat.js';
import { isSuccess, signedPost, type Endpoint } from './signed-post.js';

const POLL_MS = 2000;
const PARALLEL_DELIVERIES = 16;
/** No more than this many events are looked at, or counted, at a time. */
const MAX_IN_VIEW = 1000;
/** The last delay is repeated for as long as the receiver fails, so no event is ever given up. */
const RETRY_DELAYS_SECONDS = [2, 5, 15, 60, 300, 900, 3600];
/** Delays are stretched by up to this share, so that events which failed together do not come back together. */
const JITTER = 0.2;
const LEASE_MARGIN_MS = 5000;

interface WebhookObserver {
  onDelivered(): void;
  onFailed(eventId: string, cause: string): void;
  onCounted(pending: number): void;
  onError(error: unknown): void;
}

interface Sender {
  outbox: Outbox;
  receiver: Endpoint;
  baseUrl: string;
  observer: WebhookObserver;
  signal: AbortSignal;
}

function retryDelayMs(failures: number, retryAfterMs: number): number {
  const scheduledMs = 1000 * (RETRY_DELAYS_SECONDS[failures] ?? RETRY_DELAYS_SECONDS.at(-1)!);
  return Math.max(scheduledMs, retryAfterMs) * (1 + JITTER * Math.random());
}

async function attempt(delivery: Delivery, { outbox, receiver, baseUrl, observer, signal }: Sender): Promise<void> {
  const event = await outbox.read(delivery);
  if (!event) return;
  const message = { ...event, data: publicRecord(event.data, baseUrl) };
  const fault = await signedPost(receiver, delivery.eventId, message, signal).then(
    (result) => (isSuccess(result) ? undefined : { ...result, cause: `The receiver answered ${result.status}` }),
    (error: NodeJS.ErrnoException) => ({ cause: error.code ?? error.message, retryAfterMs: 0 }),
  );
  if (fault === undefined) {
    observer.onDelivered();
    await outbox.remove(delivery);
  } else if (!signal.aborted) {
    observer.onFailed(delivery.eventId, fault.cause);
    await outbox.postpone(delivery, event, retryDelayMs(delivery.failures, fault.retryAfterMs));
  }
}

async function attemptAlone(delivery: Delivery, sender: Sender): Promise<void> {
  if (sender.signal.aborted) return;
  const lock = await tryLock(sender.outbox.blobs, delivery.eventId, sender.receiver.timeoutMs + LEASE_MARGIN_MS);
  if (lock) await attempt(delivery, sender).finally(lock.release);
}

/** Sends this replica's new events at once, and looks for those that are due, until the sender's signal aborts. */
export function keepSendingWebhooks(sender: Sender): void {
  const { outbox, observer, signal } = sender;
  const inParallel = pLimit(PARALLEL_DELIVERIES);
  const queued = new Set<string>();
  setMaxListeners(0, signal);
  const enqueue = (delivery: Delivery): void => {
    if (delivery.dueMs > Date.now() || queued.has(delivery.eventId) || queued.size >= MAX_IN_VIEW) return;
    queued.add(delivery.eventId);
    inParallel(attemptAlone, delivery, sender)
      .finally(() => queued.delete(delivery.eventId))
      .catch((error: unknown) => signal.aborted || observer.onError(error));
  };
  outbox.onAdded = enqueue;
  const poll = async (): Promise<void> => {
    const deliveries = await outbox.first(MAX_IN_VIEW);
    observer.onCounted(deliveries.length);
    deliveries.forEach(enqueue);
  };
  void repeat(poll, POLL_MS, signal, observer.onError);
}
