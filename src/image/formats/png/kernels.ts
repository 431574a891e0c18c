// The exports of this format's `assembly/`, where each is described.
import type { Address } from '../../kernels/kernels.js';

declare module '../../kernels/kernels.js' {
  interface Kernels {
    unfilterRow(from: Address, above: Address, to: Address, length: number, pixelBytes: number): number;
    unfilterTwoRows(
      from: Address,
      above: Address,
      to: Address,
      toNext: Address,
      length: number,
      pixelBytes: number,
    ): number;
    filterRow(filter: number, row: Address, above: Address, to: Address, length: number, pixelBytes: number): void;
    rateFilteredRow(row: Address, length: number, pixelBytes: number): number;
    countColors(row: Address, pixels: number, channels: number, table: Address): number;
    indexColors(row: Address, pixels: number, channels: number, table: Address, bits: number, to: Address): void;
    expandPalette(from: Address, to: Address, pixels: number, palette: Address, channels: number): void;
  }
}
