import { MessageChannel } from 'node:worker_threads';

const { port1: nowhere } = new MessageChannel();
nowhere.close();

/**
 * Frees buffers now, by sending them to a closed port. Left to the collector, uploads and tiles would outlive their
 * reservations, and every few would set off a full collection, which costs as much as a thumbnail.
 */
export function discard(buffers: ArrayBuffer[]): void {
  nowhere.postMessage(undefined, buffers);
}
