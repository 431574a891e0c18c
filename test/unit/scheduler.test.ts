import { describe, expect, test } from 'vitest';
import { chooseNext, chooseToDisplace } from '../../src/pool/scheduler.js';

describe('the order of the queue', () => {
  const job = (arrivedAt, expectedMs, bytes = 10) => ({
    arrivedAt,
    expectedMs,
    heldBytes: 0,
    client: '',
    share: { running: 0, servedAt: -Infinity },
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

  test('a client that has a worker, or has just had one, goes behind one that has not', () => {
    const other = job(90, 1900);
    for (const share of [
      { running: 1, servedAt: -Infinity },
      { running: 0, servedAt: 95 },
    ])
      expect(next([{ ...job(0, 10), share }, other])).toBe(other);
  });

  test('a stream of new clients does not pass a served one for ever', () => {
    const served = { ...job(0, 10), share: { running: 0, servedAt: 100 } };
    expect(next([job(2200, 10), served], { now: 2200 })).toBe(served);
  });

  test('a second try goes first, and nothing starts until it can run alone', () => {
    const retry = { ...job(90, 20_000), isRetry: true };
    expect(next([job(0, 10), retry])).toBeUndefined();
    expect(next([job(0, 10), retry], { running: 0 })).toBe(retry);
  });

  test('the newest job of the client with the most gives way, unless the newcomer would then have as many', () => {
    const waiting = [...'aaab'].map((client) => ({ ...job(0, 10), client }));
    const displaced = (client, jobs = waiting) => chooseToDisplace(jobs, client, 1, () => 1);
    expect(displaced('c')).toBe(waiting[2]);
    expect(displaced('b')).toBe(waiting[2]);
    expect(displaced('a')).toBeUndefined();
    expect(displaced('b', waiting.slice(1))).toBeUndefined();
    expect(displaced('c', waiting.slice(2))).toBeUndefined();
  });
});
