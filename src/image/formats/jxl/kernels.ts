// What `assembly/` exports. Each is described there.
import type { Address } from '../../kernels/kernels.js';

type Coder = (from: Address, end: Address, clusters: Address, tables: Address, chunks: Address) => Address;
type Extent = [width: number, height: number];
type Varblocks = [kinds: Address, varblocks: Address, count: number];
type Quantising = [...Varblocks, spectra: Address, scales: Address, shares: Address, rules: Address];

declare module '../../kernels/kernels.js' {
  interface Kernels {
    countJxlTokens(from: Address, end: Address, histograms: Address): void;
    codeByPrefix: Coder;
    codeByAns: Coder;
    joinChunks(chunks: Address, end: Address): number;

    listJxlCells(
      samples: Address,
      previous: Address,
      width: number,
      top: number,
      end: number,
      predictor: number,
      multiplier: number,
      axes: Address,
      axisCount: number,
      firstCell: number,
      records: Address,
      tokens: Address,
    ): void;
    changeJxlContexts(from: Address, end: Address, contexts: Address): void;

    splitJxlRow(from: Address, pixels: number, channels: number, bytes: number, curves: Address, to: Address): void;
    mixJxlRow(row: Address, pixels: number, matrix: Address): void;
    filterJxlPlane(...args: [from: Address, to: Address, ...Extent, taps: Address]): void;
    squareJxlPlanes(a: Address, b: Address, sums: Address, differences: Address, ...extent: Extent): void;
    findJxlVisibility(...args: [means: Address, squares: Address, to: Address, ...Extent, knee: number]): void;
    denoiseJxlPlane(...args: [plane: Address, means: Address, squares: Address, ...Extent, noise: number]): void;
    measureJxlBlocks(plane: Address, columns: number, rows: number, to: Address): void;
    addJxlErrors(
      ...args: [a: Address, b: Address, windows: Address, ...Extent, halvings: number, costs: Address, blocks: Address]
    ): void;
    findJxlEdges(picture: Address, edges: Address, ...extent: Extent): void;
    filterJxlEdges(picture: Address, edges: Address, falls: Address, to: Address, ...extent: Extent): void;

    forwardJxlTransform(kind: Address, pixels: Address, to: Address): void;
    inverseJxlTransform(kind: Address, from: Address, pixels: Address, rowBytes: number): void;
    transformJxlVarblocks(...args: [...Varblocks, picture: Address, to: Address]): void;
    sumChromaOnLuma(...args: [...Varblocks, spectra: Address, sums: Address]): void;
    priceJxlVarblock(
      kinds: Address,
      varblock: number,
      picture: Address,
      visibility: Address,
      scale: number,
      shares: Address,
      rules: Address,
      price: Address,
    ): void;
    packJxlVarblocks(...args: [...Quantising, to: Address]): Address;
    decodeJxlVarblocks(...args: [...Quantising, picture: Address, prices: Address]): void;

    countJxlLevels(packed: Address, end: Address, uses: Address): void;
    tokeniseJxlGroup(
      packed: Address,
      end: Address,
      ranks: Address,
      parts: Address,
      blockContexts: Address,
      blockContextCount: number,
      shift: number,
      passMask: number,
      to: Address,
    ): Address;
  }
}
