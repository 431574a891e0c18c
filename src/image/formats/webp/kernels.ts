// The exports of this format's `assembly/`, where each is described.
import type { Address, Constant } from '../../kernels/kernels.js';

declare module '../../kernels/kernels.js' {
  interface Kernels {
    flattenInvisible(rows: Address, stride: number, width: number, height: number): number;
    keepOnlyAlpha(row: Address, pixels: number): void;

    measureLumaCells(
      from: Address,
      stride: number,
      width: number,
      rows: number,
      means: Address,
      variances: Address,
    ): void;
    measureExposure(
      means: Address,
      variances: Address,
      stride: number,
      columns: number,
      coarseFloor: number,
      fineFloor: number,
      to: Address,
    ): void;

    VP8_GRID_BYTES: Constant;
    VP8_HISTORY_BYTES: Constant;
    fetchMacroblock(grid: Address, lane: number, planes: Address, column: number, row: number, record: Address): void;
    startMacroblocks(grid: Address, segments: Address, history: Address, period: number, step: number): void;
    codeLuma(
      grid: Address,
      rates: Address,
      modeCosts: Address,
      wholeModes: number,
      wholeTrials: number,
      blockModes: number,
      blockTrials: number,
      splitPenalty: number,
    ): void;
    codeChroma(grid: Address, rates: Address, modeCosts: Address, modes: number, trials: number): void;
    tokenizeMacroblocks(grid: Address, cursors: Address, counts: Address, maySkip: boolean): void;
    storeReconstruction(grid: Address, lane: number, plane: number, to: Address, stride: number): void;
    finishMacroblocks(grid: Address, history: Address, period: number, step: number): number;

    spellTokens(from: Address, end: Address, table: Address, lengths: Address, to: Address): Address;
    spellHeaders(row: Address, above: Address, columns: number, table: Address, lengths: Address, to: Address): Address;
    startBoolEncoder(): void;
    encodeDecisions(from: Address, end: Address, to: Address): Address;
    finishBoolEncoder(to: Address): Address;
  }
}
