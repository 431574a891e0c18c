// The exports of this format's `assembly/`, where each is described.
import type { Address, Constant, SampleConverter } from '../../kernels/kernels.js';

type AcScan = (
  top: Address,
  position: number,
  lane: Address,
  blocks: number,
  first: number,
  last: number,
  shift: number,
) => number;
type AcTokenizer = (lane: Address, blocks: number, first: number, last: number, shift: number, to: Address) => Address;
type BlockRow = [
  plane: Address,
  stride: number,
  blocks: number,
  quantiser: Address,
  strengths: Address,
  strengthStep: number,
  to: Address,
];
type InverseDct = (
  block: Address,
  blockBytes: number,
  blocks: number,
  steps: Address,
  to: Address,
  stride: number,
) => void;

declare module '../../kernels/kernels.js' {
  interface Kernels {
    HUFFMAN_TABLE_BYTES: Constant;
    buildHuffmanTable(counts: Address, table: Address, isDc: boolean): number;
    buildStrides(table: Address): void;
    unstuff(from: Address, length: number, to: Address): number;
    unstuffedInput(): number;
    restartScan(): void;
    scanIsInvalid(): number;
    decodeSequential(top: Address, position: number, lanes: Address, laneCount: number, units: number): number;
    decodeDc(
      top: Address,
      position: number,
      lanes: Address,
      laneCount: number,
      units: number,
      shift: number,
      refines: boolean,
    ): number;
    decodeAcFirst: AcScan;
    decodeAcRefinement: AcScan;
    inverse8: InverseDct;
    inverse4: InverseDct;
    inverse2: InverseDct;
    inverse1: InverseDct;

    rgbToPlanes(from: Address, pixels: number, luma: Address, blue: Address, red: Address): void;
    bytesToPlane: SampleConverter;
    floatsToPlane(from: Address, to: Address, count: number, scale: number, offset: number): void;
    subsampleRows(upper: Address, lower: Address, to: Address, count: number, halvesWidth: boolean): void;
    overshootWhite(plane: Address, stride: number, blocks: number, amount: number): void;
    measureCells(plane: Address, stride: number, blocks: number, cells: Address): void;
    measureStrengths(
      plane: Address,
      stride: number,
      blocks: number,
      cells: Address,
      cellStride: number,
      damping: number,
      to: Address,
    ): void;
    quantiseBlocks(...row: BlockRow): void;
    quantiseBlocksByCost(
      ...row: [...BlockRow, order: Address, lengths: Address, lambda: number, lambdaGrowth: number]
    ): void;

    RESTART_SLOT: Constant;
    tokenizeMcus(lanes: Address, laneCount: number, units: number, withAc: boolean, to: Address): Address;
    tokenizeAcFirst: AcTokenizer;
    tokenizeAcRefinement: AcTokenizer;
    breakEndRun(): void;
    countTokens(from: Address, end: Address, counts: Address): number;
    writeTokens(from: Address, end: Address, codes: Address, to: Address): Address;
    flushBits(to: Address): Address;
    dropPendingBits(): void;
  }
}
