// The transforms that our encoder uses, named by width and height, with their numbers in ISO/IEC 18181-1, annex I.
import type { Size } from '../../geometry.js';

/** The size is that of the varblock. A transform smaller than a block is applied all over one. */
export interface Transform extends Size {
  kind: number;
  /** These number its table of weights and its order of coefficients, both of which it shares with its transpose. */
  table: number;
  order: number;
}

function transform(width: number, height: number, kind: number, table: number, order: number): Transform {
  return { width, height, kind, table, order };
}

export const TRANSFORMS = {
  identity: transform(8, 8, 1, 1, 1),
  '2x2': transform(8, 8, 2, 2, 1),
  '4x4': transform(8, 8, 3, 3, 1),
  '4x8': transform(8, 8, 13, 9, 1),
  '8x4': transform(8, 8, 12, 9, 1),
  '8x8': transform(8, 8, 0, 0, 0),
  '8x16': transform(8, 16, 6, 6, 4),
  '16x8': transform(16, 8, 7, 6, 4),
  '16x16': transform(16, 16, 4, 4, 2),
  '8x32': transform(8, 32, 8, 7, 5),
  '32x8': transform(32, 8, 9, 7, 5),
  '16x32': transform(16, 32, 10, 8, 6),
  '32x16': transform(32, 16, 11, 8, 6),
  '32x32': transform(32, 32, 5, 5, 3),
  '32x64': transform(32, 64, 19, 12, 8),
  '64x32': transform(64, 32, 20, 12, 8),
  '64x64': transform(64, 64, 18, 11, 7),
};

export type TransformName = keyof typeof TRANSFORMS;
export const TRANSFORM_NAMES = Object.keys(TRANSFORMS) as TransformName[];
export const PLAIN = TRANSFORMS['8x8'];
/** This has each transform at the index of its kind. */
export const BY_KIND: Transform[] = [];
for (const each of Object.values(TRANSFORMS)) BY_KIND[each.kind] = each;

export function isSmall({ order }: Transform): boolean {
  return order === TRANSFORMS['4x4'].order;
}

export function longSideOf({ width, height }: Size): number {
  return Math.max(width, height);
}
