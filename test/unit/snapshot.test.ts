import { expect, test } from 'vitest';
import { MemorySnapshot } from '../../src/image/kernels/snapshot.js';
import { Workspace } from '../../src/image/kernels/workspace.js';

test.each([false, true])('a snapshot puts back every byte, and zeroes what has grown (shared: %s)', (shared) => {
  const memory = new WebAssembly.Memory({ initial: 3, maximum: 5, shared });
  Buffer.from(memory.buffer).write('at the start', 131_070);
  const expected = Buffer.concat([Buffer.from(memory.buffer), Buffer.alloc(2 * 65_536)]);
  const snapshot = new MemorySnapshot(memory);
  memory.grow(2);
  for (const at of [0, 131_071, 150_000, expected.length - 1]) Buffer.from(memory.buffer)[at] = 9;
  snapshot.restore();
  expect(expected.equals(Buffer.from(memory.buffer))).toBe(true);
});

test("a finished job's pixels are gone from the working memory, also from blocks that it freed itself", () => {
  const work = new Workspace(2 ** 24);
  const { address } = work.place(Buffer.alloc(1000, 7));
  work.place(Buffer.alloc(100_000, 7))[Symbol.dispose]();
  work.releaseAll();
  expect(work.bytes.indexOf(7, address)).toBe(-1);
});
