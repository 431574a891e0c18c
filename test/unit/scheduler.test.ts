import { describe, expect, test } from 'vitest';
import { chooseNext } from '../../src/pool/scheduler.js';

describe('the order of the queue', () => {
  const job = (arrivedAt, expectedMs, bytes = 10) => ({
    arrivedAt,
    expectedMs,
    heldBytes: 0,
    estimate: { memoryBytes: bytes / 2, memoryCeilingBytes: bytes },
  });
  const next = (waiting, load) =>
    chooseNext(waiting, {
      now: 100,
      freeBytes: 100,
      workers: 2,
      running: 1,
      runningLarge: 0,
      lastSmallArrival: -Infinity,
      ...load,
    })?.job;

  test('a small job passes a large one, but not for ever', () => {
    const large = job(0, 20_000);
    const early = job(50, 10);
    const late = job(2500, 10);
    expect(next([large, early])).toEqual(early);
    expect(next([large, late], { now: 2500 })).toEqual(large);
  });

  test('memory is saved up for a job that has waited', () => {
    const hungry = job(0, 10, 500);
    const modest = job(50, 10);
    expect(next([hungry, modest])).toEqual(modest);
    expect(next([hungry, modest], { now: 3000 })).toBeUndefined();
  });

  test('large jobs leave a worker free while small ones keep coming', () => {
    const large = job(0, 20_000);
    expect(next([large], { runningLarge: 1, lastSmallArrival: 0 })).toBeUndefined();
    expect(next([large], { runningLarge: 1 })).toEqual(large);
  });
});
