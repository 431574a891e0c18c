// What is kept of each macroblock until the first partition is written.
import type { Size } from '../../../geometry.js';
import type { Block, Workspace } from '../../../kernels/workspace.js';

/** These repeat `assembly/shared/layout.ts`. */
export const RECORD = { isSkipped: 18, segment: 19, gains: 20, bytes: 26 };

/** A record for each macroblock, row by row. */
export interface Macroblocks extends Block {
  columns: number;
  rows: number;
  count: number;
}

export function allocateMacroblocks(work: Workspace, { width, height }: Size): Macroblocks {
  const columns = Math.ceil(width / 16);
  const rows = Math.ceil(height / 16);
  return { ...work.allocate(RECORD.bytes * columns * rows), columns, rows, count: columns * rows };
}

export function recordAddress({ address, columns }: Macroblocks, column: number, row: number): number {
  return address + RECORD.bytes * (row * columns + column);
}

/** Counts how often a field has each value from 0 to 3. */
export function tally({ bytes }: Macroblocks, field: number): [number, number, number, number] {
  const counts: [number, number, number, number] = [0, 0, 0, 0];
  for (let at = field; at < bytes.length; at += RECORD.bytes) counts[bytes[at]!]!++;
  return counts;
}
