// What is known of a block's neighbours, and what is recorded of each 8x8 block of luma for later ones and the filters.
import { Decoder } from './decoder';

// These say which neighbours of a square may be predicted from. The picture's edges are applied apart.
export const HAS_LEFT = 1;
export const HAS_ABOVE = 2;
export const HAS_ABOVE_LEFT = 4;
export const HAS_ABOVE_RIGHT = 8;
export const HAS_BELOW_LEFT = 16;
// These say which of its edges may be deblocked. A record has the same bits for the edges that are.
export const FILTERS_LEFT = 32;
export const FILTERS_ABOVE = 64;

// A record's bytes.
export const FLAGS: usize = 0;
export const QP: usize = 1;
export const BETA_OFFSET: usize = 2;
export const TC_OFFSET: usize = 3;
export const RECORD_BYTES: usize = 4;
/** The flags also hold the coding unit's depth in its tree, and whether the loop filters must leave it alone. */
export const DEPTH_MASK = 3;
export const IS_UNFILTERED = 4;

function given(neighbours: i32, flag: i32, then: i32): i32 {
  return select(then, 0, neighbours & flag);
}

/** Gives the neighbours of one quarter of a square. Quarters are decoded in the order of a Z. */
export function neighboursOfQuarter(outer: i32, quarter: i32): i32 {
  const left = outer & (HAS_LEFT | FILTERS_LEFT);
  const above = outer & (HAS_ABOVE | FILTERS_ABOVE);
  if (quarter == 0) {
    const further = given(outer, HAS_ABOVE, HAS_ABOVE_RIGHT) | given(outer, HAS_LEFT, HAS_BELOW_LEFT);
    return left | above | (outer & HAS_ABOVE_LEFT) | further;
  }
  if (quarter == 1)
    return HAS_LEFT | FILTERS_LEFT | above | given(outer, HAS_ABOVE, HAS_ABOVE_LEFT) | (outer & HAS_ABOVE_RIGHT);
  const inner = HAS_ABOVE | FILTERS_ABOVE;
  if (quarter == 2)
    return left | inner | given(outer, HAS_LEFT, HAS_ABOVE_LEFT) | HAS_ABOVE_RIGHT | (outer & HAS_BELOW_LEFT);
  return HAS_LEFT | FILTERS_LEFT | inner | HAS_ABOVE_LEFT;
}

export function recordAt(d: Decoder, x: i32, y: i32): usize {
  return d.blocks + (y >> 3) * d.blockStride + (x >> 3) * RECORD_BYTES;
}

/** In an intra picture every edge of a transform block has the same strength, so a flag says all. */
export function markEdges(d: Decoder, x: i32, y: i32, log2Size: i32, neighbours: i32): void {
  if (!d.hasDeblocking) return;
  const first = recordAt(d, x, y);
  const stride = d.blockStride;
  for (let i: usize = 0; i < <usize>(1 << (log2Size - 3)); i++) {
    store<u8>(first + i * stride, load<u8>(first + i * stride) | (neighbours & FILTERS_LEFT));
    store<u8>(first + i * RECORD_BYTES, load<u8>(first + i * RECORD_BYTES) | (neighbours & FILTERS_ABOVE));
  }
}
