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
    expandPalette(from: Address, to: Address, pixels: number, palette: Address, channels: number): void;
  }
}
