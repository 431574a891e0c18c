// A frame's modes must fit in a first partition of under 512 KiB, which a picture of some 20 MP can outgrow.
import { PLAIN_MODE_COST } from './modes.js';

export const MAX_FIRST_PARTITION_BYTES = 2 ** 19 - 1;
const MAX_FRAME_HEADER_BYTES = 2500;
/** The arithmetic coder's 8-bit range wastes up to 2% on the plainest modes. */
const CODER_EFFICIENCY = 0.96;
/** Costs are in sixteenths of a bit. */
const ALL = 16 * 8 * (MAX_FIRST_PARTITION_BYTES - MAX_FRAME_HEADER_BYTES) * CODER_EFFICIENCY;
/** With fitted probabilities a segment takes at most two bits, and the flag for skipping one. */
const OPTIONAL_FIELDS_COST = 16 * 3;
/** Those fields are left out unless this much remains for each macroblock's modes. */
const AMPLE_MODE_COST = 16 * 8;
/** No step of eight macroblocks can cost more than this. */
const MAX_STEP_COST = 8 * 0x7fff;
/** A penalty is in quarters of a bit, and changes by this factor in each step. */
const PENALTY = { least: 4, most: 30_000, growth: 1.02 };

export class ModeBudget {
  /** Whether the frame has room for segments, and for skipping macroblocks. */
  readonly hasOptionalFields: boolean;
  private left: number;
  private penalty = PENALTY.least;

  constructor(private macroblocks: number) {
    this.hasOptionalFields = ALL / macroblocks >= OPTIONAL_FIELDS_COST + AMPLE_MODE_COST;
    this.left = ALL - (this.hasOptionalFields ? OPTIONAL_FIELDS_COST * macroblocks : 0);
  }

  /** This is how much more a macroblock must gain, to be given a mode for each block. */
  get splitPenalty(): number {
    return Math.round(this.penalty - PENALTY.least);
  }

  /** Whether only the cheapest modes are sure to leave enough for the rest. */
  get isExhausted(): boolean {
    return this.left - MAX_STEP_COST < PLAIN_MODE_COST * this.macroblocks;
  }

  spend(cost: number, macroblocks: number): void {
    const isOverspending = cost / macroblocks > (this.left - MAX_STEP_COST) / this.macroblocks;
    const penalty = isOverspending ? this.penalty * PENALTY.growth : this.penalty / PENALTY.growth;
    this.penalty = Math.max(PENALTY.least, Math.min(PENALTY.most, penalty));
    this.left -= cost;
    this.macroblocks -= macroblocks;
  }
}
