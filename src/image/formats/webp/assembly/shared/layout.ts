// What the VP8 kernels share. Every field is a vector, or sixteen of them for a 4x4 block.
//
// The grid holds the blocks of the eight macroblocks, with a border of neighbours above and to the left of each plane:
//
//     . . . . . .   . . .   . . .   . .      A border block has only the pixels that touch the macroblock, and the
//     . Y Y Y Y     . U U   . V V   . W      three fields after them. W holds the second-order (Y2) coefficients.
//     . Y Y Y Y     . U U   . V V
//     . Y Y Y Y
//     . Y Y Y Y
import { VALUE } from './lanes';

export const SIXTEEN: usize = 16 * VALUE;

// A block's fields. Samples are in eighths of a level, row by row, and coefficients are in zigzag order.
export const SOURCE: usize = 0;
export const LEVELS: usize = SOURCE + SIXTEEN;
/** The levels that the block has if its macroblock is predicted whole. */
export const WHOLE_LEVELS: usize = LEVELS + SIXTEEN;
export const PIXELS: usize = WHOLE_LEVELS + SIXTEEN;
/** This is 1 if any level is not zero. */
export const NONZERO: usize = PIXELS + SIXTEEN;
export const MODE: usize = NONZERO + VALUE;
/** What quantising left of the block's DC. A share of it is passed on to the blocks after it. */
export const DC_ERROR: usize = MODE + VALUE;
export const WHOLE_NONZERO: usize = DC_ERROR + VALUE;
export const BLOCK: usize = WHOLE_NONZERO + VALUE;
/** A macroblock without Y2 passes its neighbours' flags through, so the one that goes to the right has its own field. */
export const NONZERO_ACROSS: usize = MODE;

export const ROW: usize = 14 * BLOCK;
export const LUMA: usize = ROW + BLOCK;
export const BLUE: usize = ROW + 7 * BLOCK;
export const RED: usize = ROW + 10 * BLOCK;
export const SECOND_ORDER: usize = ROW + 13 * BLOCK;

// These follow the grid, and describe the macroblocks. Those named IS_ are masks.
export const IS_ACTIVE: usize = 5 * ROW;
export const IS_AT_LEFT: usize = IS_ACTIVE + VALUE;
export const IS_AT_TOP: usize = IS_AT_LEFT + VALUE;
export const IS_AT_RIGHT: usize = IS_AT_TOP + VALUE;
export const SEGMENT: usize = IS_AT_RIGHT + VALUE;
/** How much errors count in luma DC, in luma AC and in chroma, in 4096ths of what is usual in the segment. */
export const GAINS: usize = SEGMENT + VALUE;
export const IS_SPLIT: usize = GAINS + 3 * VALUE;
export const CHROMA_MODE: usize = IS_SPLIT + VALUE;
/** What the modes take of the first partition. */
export const MODE_COST: usize = CHROMA_MODE + VALUE;
/** The address of each lane's record, as eight u32. */
export const RECORDS: usize = MODE_COST + VALUE;
/** Each lane's samples as they lie in the picture, as i16. */
export const STAGED: usize = RECORDS + 2 * VALUE;
export const STAGED_LANE: usize = 2 * 384;
export const QUANTISERS: usize = STAGED + 8 * STAGED_LANE;

// A quantiser's fields. `quantisers.ts` says what they hold.
export const DC_STEP: usize = 0;
export const AC_STEP: usize = VALUE;
export const DC_INVERSE: usize = 2 * VALUE;
export const AC_INVERSE: usize = 3 * VALUE;
export const DIFFUSION: usize = 4 * VALUE;
export const ESTIMATE_KNEE: usize = 5 * VALUE;
export const ESTIMATE_WEIGHTS: usize = 6 * VALUE;
export const ERROR_WEIGHTS: usize = ESTIMATE_WEIGHTS + SIXTEEN;
export const QUANTISER: usize = ERROR_WEIGHTS + SIXTEEN;

export const LUMA_QUANTISER: usize = QUANTISERS;
export const SECOND_ORDER_QUANTISER: usize = QUANTISERS + QUANTISER;
export const BLUE_QUANTISER: usize = QUANTISERS + 2 * QUANTISER;
export const RED_QUANTISER: usize = QUANTISERS + 3 * QUANTISER;
export const GRID_BYTES: usize = QUANTISERS + 4 * QUANTISER;

// A macroblock's record starts with a byte for each luma block's mode.
export const RECORD_IS_SPLIT: usize = 16;
export const RECORD_CHROMA_MODE: usize = 17;
export const RECORD_IS_SKIPPED: usize = 18;
export const RECORD_SEGMENT: usize = 19;
export const RECORD_GAINS: usize = 20;
export const RECORD_BYTES: usize = 26;

/** The kinds of block, as RFC 6386 numbers them for their probabilities. */
export const enum Kind {
  lumaAfterDc,
  secondOrder,
  chroma,
  luma,
}

/** The rates of one kind of block are two tables of bytes for each position, and for the one after the last. */
export const RATES_BYTES: usize = 17 * 2 * VALUE;

/** The first four are also the modes of a whole macroblock, and of chroma. */
export const enum Mode {
  dc,
  trueMotion,
  vertical,
  horizontal,
  downRight,
  verticalRight,
  downLeft,
  verticalLeft,
  horizontalDown,
  horizontalUp,
}

// The costs of modes, as i16: four for whole macroblocks and then that of splitting one, four for chroma, and sixteen
// (of which ten are used) for each pair of modes above and to the left of a block.
export const WHOLE_MODE_COSTS: usize = 0;
export const SPLIT_COST: usize = 8;
export const CHROMA_MODE_COSTS: usize = 16;
export const BLOCK_MODE_COSTS: usize = 32;

/** Gives the block that is `index` in raster order, in a plane whose side is 2 ** `shift` blocks. */
export function blockAt(plane: usize, index: usize, shift: usize): usize {
  return plane + (index >> shift) * ROW + (index & ((1 << shift) - 1)) * BLOCK;
}
