// The exports of this format's `assembly/`, where each is described.
import type { Address, Constant } from '../../kernels/kernels.js';

type PlanesToRgb = (luma: Address, blue: Address, red: Address, to: Address, pixels: number, formulas: Address) => void;

declare module '../../kernels/kernels.js' {
  interface Kernels {
    RGB_FRACTION_BITS: Constant;
    bytePlanesToRgb: PlanesToRgb;
    floatPlanesToRgb: PlanesToRgb;

    HEVC_DECODER_BYTES: Constant;
    HEVC_SLICE_FIELDS: Constant;
    HEVC_BLOCK_BYTES: Constant;
    HEVC_SAO_BYTES: Constant;
    unescapeNal(from: Address, end: Address, to: Address): Address;
    startHevcSegment(decoder: Address, from: Address, end: Address): number;
    startHevcSubstream(): number;
    resetHevcContexts(decoder: Address, takesSaved: boolean): void;
    saveHevcContexts(decoder: Address): void;
    decodeHevcUnit(decoder: Address, column: number, row: number, neighbours: number): number;
    deblockHevcRow(decoder: Address, row: number): void;
    finishHevcUnit(
      decoder: Address,
      column: number,
      row: number,
      neighbours: number,
      luma: Address,
      lumaStride: number,
      blue: Address,
      red: Address,
      chromaStride: number,
    ): void;
  }
}
