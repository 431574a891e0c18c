import { readFileSync } from 'node:fs';
import { packagePath } from '../../package-path.js';

export type Address = number;
export type SampleConverter = (from: Address, to: Address, count: number) => void;
type AlphaKernel = (row: Address, pixels: number, channels: number) => void;
type BytesAcross = (
  from: Address,
  to: Address,
  pixels: number,
  starts: Address,
  weights: Address,
  taps: number,
) => void;
type DeflateChunk = [state: Address, start: Address, from: Address, end: Address, period: number];
export type Constant = { value: number };

/** The exports of `assembly/`, where each is described. A format adds its own in its `kernels.ts`. */
export interface Kernels {
  heapBase(): Address;

  u8ToF32: SampleConverter;
  u16ToF32: SampleConverter;
  f32ToU8: SampleConverter;
  f32ToU16: SampleConverter;
  u8ToU16: SampleConverter;
  u16ToU8: SampleConverter;
  expandRange(row: Address, count: number, sampleBytes: number, black: number, white: number): void;
  remapChannels(
    from: Address,
    to: Address,
    pixels: number,
    fromChannels: number,
    toChannels: number,
    sampleBytes: number,
  ): void;

  unpackBits(from: Address, to: Address, count: number, bits: number, stretches: boolean): void;
  swapSampleBytes(from: Address, to: Address, length: number, sampleBytes: number): void;
  undoDifferencing(row: Address, length: number, pixelBytes: number, sampleBytes: number): void;

  premultiply: AlphaKernel;
  unpremultiply: AlphaKernel;
  flatten(row: Address, pixels: number, channels: number, red: number, green: number, blue: number): void;
  blendOver(from: Address, to: Address, pixels: number, channels: number, sampleBytes: number): void;
  blendMark(from: Address, to: Address, pixels: number, channels: number, sampleBytes: number, opacity: number): void;

  unsharpRow(
    sharp: Address,
    blurred: Address,
    to: Address,
    length: number,
    sampleBytes: number,
    pixelBytes: number,
  ): void;
  firstDifference(row: Address, model: Address, tolerances: Address, length: number): number;
  lastDifference(row: Address, model: Address, tolerances: Address, length: number): number;

  CURVE_STEPS: Constant;
  LIGHT_LEVELS: Constant;
  convertRgbBytes(from: Address, to: Address, pixels: number, shares: Address, encoding: Address): void;
  applyCurves(row: Address, pixels: number, channels: number, curves: Address): void;
  applyMatrix(row: Address, pixels: number, channels: number, matrix: Address): void;
  applyGain(row: Address, pixels: number, channels: number, curve: Address, byLuminance: boolean): void;
  applyGainMap(
    row: Address,
    pixels: number,
    channels: number,
    map: Address,
    mapChannels: number,
    effects: Address,
  ): void;

  planesToRgb(luma: Address, blue: Address, red: Address, to: Address, pixels: number): void;
  rgbToHalvedPlanes(
    upper: Address,
    lower: Address,
    pixels: number,
    upperLuma: Address,
    lowerLuma: Address,
    blue: Address,
    red: Address,
  ): void;

  copyPixels(
    from: Address,
    fromColumnStep: number,
    fromRowStep: number,
    to: Address,
    toColumnStep: number,
    toRowStep: number,
    columns: number,
    rows: number,
    pixelBytes: number,
  ): void;

  resampleRow(
    from: Address,
    to: Address,
    pixels: number,
    channels: number,
    starts: Address,
    weights: Address,
    taps: number,
  ): void;
  blendRows(rows: Address, weights: Address, taps: number, to: Address, samples: number): void;
  averageInto(mean: Address, row: Address, samples: number, count: number): void;

  blendByteRows(rows: Address, weights: Address, taps: number, to: Address, samples: number): void;
  averageByteRows(mean: Address, row: Address, samples: number): void;
  resampleGrayRow: BytesAcross;
  resampleRgbRow: BytesAcross;

  INFLATE_STATE_BYTES: Constant;
  inflate(
    state: Address,
    input: Address,
    positionLimit: number,
    history: Address,
    to: Address,
    limit: Address,
  ): Address;
  DEFLATE_CHUNK_BYTES: Constant;
  DEFLATE_STATE_BYTES: Constant;
  GREEDY_STATE_BYTES: Constant;
  parseGreedily(
    state: Address,
    start: Address,
    end: Address,
    period: number,
    stride: number,
    costs: Address,
    depth: number,
    tokens: Address,
    tokensEnd: Address,
    counts: Address,
  ): Address;
  linkChunk(...chunk: DeflateChunk): number;
  parseChunk(
    ...chunk: [
      ...DeflateChunk,
      stride: number,
      costs: Address,
      depth: number,
      slack: number,
      tokensEnd: Address,
      counts: Address,
    ]
  ): Address;
  writeBits(to: Address, position: number, value: number, count: number): number;
  writeDeflateTokens(from: Address, end: Address, codes: Address, to: Address, position: number): number;
  adler32(checksum: number, from: Address, end: Address): number;
  crc32(checksum: number, from: Address, end: Address, tables: Address): number;

  ERROR_SCALE: Constant;
  splitToLinear(
    from: Address,
    pixels: number,
    channels: number,
    sampleBytes: number,
    curve: Address,
    red: Address,
    planeBytes: number,
  ): void;
  blendOverNoise(rgba16: Address, pixels: number, y: number, red: Address, planeBytes: number): void;
  linearToXyb(red: Address, planeBytes: number, samples: number, blueOffset: number): void;
  halveRows(upper: Address, lower: Address, to: Address, samples: number): void;
  sumOfDifferences(rowA: Address, rowB: Address, width: number): number;
  spreadTerms(rowA: Address, rowB: Address, width: number, terms: Address): void;
  blurAcross(terms: Address, width: number, to: Address): void;
  blurDown(leaving: Address, entering: Address, rowBytes: number, width: number, state: Address): void;
  poolSsimulacra2Row(rowA: Address, rowB: Address, width: number, means: Address, totals: Address): void;
  slideColumns(
    enterA: Address,
    enterB: Address,
    leaveA: Address,
    leaveB: Address,
    width: number,
    columns: Address,
  ): void;
  mapZensimRow(
    rowA: Address,
    rowB: Address,
    width: number,
    columns: Address,
    structure: Address,
    edges: Address,
    totals: Address,
  ): void;
  poolNorms(errors: Address, width: number, sign: number, totals: Address): void;
}

let compiled: WebAssembly.Module | undefined;

export function compileKernels(): WebAssembly.Module {
  return (compiled ??= new WebAssembly.Module(readFileSync(packagePath('#kernels.wasm'))));
}

export function instantiateKernels(memory: WebAssembly.Memory): Kernels {
  return new WebAssembly.Instance(compileKernels(), { env: { memory } }).exports as unknown as Kernels;
}
