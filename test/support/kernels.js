// Runs kernels from a test, on typed arrays that are copied in and out of a workspace.
import { beforeEach } from 'vitest';
import { Workspace } from '../../src/image/kernels/workspace.js';
import { seededRandom } from './pictures.js';

const work = new Workspace(2 ** 24);

export const { kernels } = work;
/** Vector loops go wrong at their ends, so lengths fall on both sides of a vector's. */
export const LENGTHS = [1, 7, 16, 37];

export function useKernels() {
  beforeEach(() => work.releaseAll());
  return work;
}

/** Gives a copy of `values` that lies in the workspace. Its `byteOffset` is its address. */
export function place(values) {
  return new values.constructor(work.bytes.buffer, work.place(values).address, values.length);
}

export function allocate(Type, length) {
  return place(new Type(length));
}

/** Gives `length` numbers from `min` up to `max`, in the workspace. */
export function randomArray(Type, length, min, max, seed = 1) {
  const random = seededRandom(seed + length);
  return place(Type.from({ length }, () => min + random() * (max - min)));
}

export function listOf(length, valueAt) {
  return Array.from({ length }, (_, index) => valueAt(index));
}

export function sumOver(length, termAt) {
  return listOf(length, termAt).reduce((sum, term) => sum + term, 0);
}

export function clamp(value, min, max) {
  return Math.max(min, Math.min(max, value));
}
