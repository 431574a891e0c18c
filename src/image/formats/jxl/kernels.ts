// What `assembly/` exports. Each is described there.
import type { Address, Constant } from '../../kernels/kernels.js';

type Coder = (from: Address, end: Address, clusters: Address, tables: Address, chunks: Address) => Address;

declare module '../../kernels/kernels.js' {
  interface Kernels {
    TOKEN_VALUE_BITS: Constant;
    countJxlTokens(from: Address, end: Address, histograms: Address): void;
    codeByPrefix: Coder;
    codeByAns: Coder;
    joinChunks(chunks: Address, end: Address): number;

    transformJxlBlocks(plane: Address, stride: number, blocks: number, to: Address, means: Address): void;
    measureJxlCells(plane: Address, stride: number, cells: number, to: Address): void;
    sumChromaOnLuma(spectra: Address, blocks: number, weights: Address, sums: Address): void;
    quantiseJxlBlocks(
      spectra: Address,
      blocks: number,
      factors: Address,
      frameScale: number,
      lumaShares: Address,
      tables: Address,
      rounding: number,
      uses: Address,
      to: Address,
    ): Address;
    tokeniseJxlGroup(
      packed: Address,
      columns: number,
      rows: number,
      ranks: Address,
      contexts: Address,
      shift: number,
      passMask: number,
      counts: Address,
      to: Address,
    ): Address;
  }
}
