import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { MemoryBudget } from '../../src/pool/memory-budget.js';
import { UploadBuffer } from '../../src/upload/upload-buffer.js';

const maxUploadBytes = 100 * 2 ** 20;
const open = (declared) => new UploadBuffer(declared, { maxUploadBytes }, new MemoryBudget(2 ** 30).openReservation());

test.each([100_000_000, 3_000_000, undefined])('with %s declared, the room follows what has come', (declared) => {
  const file = randomBytes(3_000_000);
  const buffer = open(declared);
  for (let at = 0; at < file.length; at += 2000) {
    buffer.append(file.subarray(at, at + 2000));
    expect(buffer.bytes.buffer.byteLength).toBeLessThanOrEqual(Math.max(2 ** 16, 8 * buffer.bytes.length));
  }
  expect(file.equals(buffer.bytes)).toBe(true);
});

test('a file of a declared length ends in a buffer of that length, and little of it is copied', () => {
  const buffer = open(9_000_000);
  let copied = 0;
  while (buffer.bytes.length < 9_000_000) {
    const { buffer: before, length } = buffer.bytes;
    buffer.append(new Uint8Array(1000));
    if (buffer.bytes.buffer !== before) copied += length;
  }
  expect(buffer.bytes.buffer.byteLength).toBe(9_000_000);
  expect(copied).toBeLessThan(9_000_000 / 7);
});
