// Codes a block that has a DC of its own, as chroma and split luma do.
import { reconstructBlock, transformResidual } from '../transform';
import { quantiseBlock } from '../trellis';
import { add, all, scale, sub } from './lanes';
import { BLOCK, DC_ERROR, DC_STEP, DIFFUSION, LEVELS, NONZERO, PIXELS, ROW, SIXTEEN, SOURCE } from './layout';

export const COEFFICIENTS = memory.data(<i32>SIXTEEN, 16);
export const PREDICTION = memory.data(<i32>SIXTEEN, 16);
/** A block's DC stays within this, so that its magnitude in 64ths of a step does. */
const LARGEST_DC = 255 * 128;

export function contextOf(block: usize): v128 {
  return add(v128.load(block - BLOCK, NONZERO), v128.load(block - ROW, NONZERO));
}

/** The eye sees an error that many blocks share, so each block makes up for some of its neighbours'. */
export function diffusedError(block: usize, quantiser: usize): v128 {
  const errors = add(v128.load(block - BLOCK, DC_ERROR), v128.load(block - ROW, DC_ERROR));
  return scale(errors, v128.load(quantiser, DIFFUSION));
}

function dequantisedDc(block: usize, quantiser: usize): v128 {
  return i16x8.mul(v128.load(block, LEVELS), v128.load(quantiser, DC_STEP));
}

/** Quantises the block against PREDICTION, and gives the cost. */
export function quantiseOwnBlock(block: usize, quantiser: usize, rates: usize): v128 {
  transformResidual(block + SOURCE, PREDICTION, COEFFICIENTS);
  const wanted = i16x8.add_sat_s(v128.load(COEFFICIENTS), diffusedError(block, quantiser));
  const dc = i16x8.max_s(i16x8.min_s(wanted, all(LARGEST_DC)), all(-LARGEST_DC));
  v128.store(COEFFICIENTS, dc);
  const cost = quantiseBlock(COEFFICIENTS, quantiser, 0, rates, contextOf(block), block + LEVELS, block + NONZERO);
  v128.store(block, sub(dc, i16x8.shl(dequantisedDc(block, quantiser), 4)), DC_ERROR);
  return cost;
}

export function reconstructOwnBlock(block: usize, quantiser: usize): void {
  reconstructBlock(dequantisedDc(block, quantiser), block + LEVELS, quantiser, PREDICTION, block + PIXELS);
}
