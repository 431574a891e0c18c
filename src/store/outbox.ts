// The events that wait to be sent as webhooks, in the order in which they fall due.
import type { Blobs } from './blobs.js';
import { firstKeys, putJson, readJson, unavailable } from './json-blobs.js';
import { Folder, type ImageRecord } from './record.js';
import { parseTimeKey, timeKey } from './time-keys.js';

const NAME = /^([\da-f]{32}_[a-z]+)\.(\d+)$/;

export interface ImageEvent {
  type: 'image.created' | 'image.deleted';
  timestamp: string;
  data: ImageRecord;
}

/** Names an event's next attempt. */
export interface Delivery {
  /** Every attempt at one event has the same id. */
  eventId: string;
  dueMs: number;
  failures: number;
}

function keyOf({ eventId, dueMs, failures }: Delivery): string {
  return `${Folder.events}/${timeKey({ ms: dueMs, name: `${eventId}.${failures}` })}`;
}

export class Outbox {
  /** This is called once a new event is durable. */
  onAdded: (delivery: Delivery) => void = () => {};

  constructor(readonly blobs: Blobs) {}

  async add(event: ImageEvent): Promise<void> {
    const delivery = { eventId: `${event.data.id}_${event.type.split('.')[1]}`, dueMs: Date.now(), failures: 0 };
    await putJson(this.blobs, keyOf(delivery), event);
    this.onAdded(delivery);
  }

  async first(count: number): Promise<Delivery[]> {
    return (await firstKeys(this.blobs, Folder.events, count)).flatMap((key) => {
      const { ms = 0, name = '' } = parseTimeKey(key) ?? {};
      const [, eventId, failures] = NAME.exec(name) ?? [];
      return eventId ? [{ eventId, dueMs: ms, failures: Number(failures) }] : [];
    });
  }

  /** Gives undefined if another replica has made this attempt. */
  read(delivery: Delivery): Promise<ImageEvent | undefined> {
    return readJson<ImageEvent>(this.blobs, keyOf(delivery));
  }

  /** The next attempt is written before this one is removed, so a crash can only repeat an event. */
  async postpone(delivery: Delivery, event: ImageEvent, delayMs: number): Promise<void> {
    const next = { ...delivery, dueMs: Date.now() + delayMs, failures: delivery.failures + 1 };
    await putJson(this.blobs, keyOf(next), event);
    await this.remove(delivery);
  }

  remove(delivery: Delivery): Promise<void> {
    return this.blobs.remove(keyOf(delivery)).catch(unavailable);
  }
}
