import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

type Address = number;
type SampleConverter = (from: Address, to: Address, count: number) => void;
type AlphaKernel = (row: Address, pixels: number, channels: number) => void;
type AcScan = (
  top: Address,
  position: number,
  lane: Address,
  blocks: number,
  first: number,
  last: number,
  shift: number,
) => number;
type Constant = { value: number };

/** The exports of `assembly/`, where each is described. */
export interface Kernels {
  heapBase(): Address;

  u8ToF32: SampleConverter;
  u16ToF32: SampleConverter;
  f32ToU8: SampleConverter;
  f32ToU16: SampleConverter;
  u8ToU16: SampleConverter;
  u16ToU8: SampleConverter;
  widenSamples(row: Address, count: number, depth: number, shift: number): void;
  remapChannels(
    from: Address,
    to: Address,
    pixels: number,
    fromChannels: number,
    toChannels: number,
    sampleBytes: number,
  ): void;

  premultiply: AlphaKernel;
  unpremultiply: AlphaKernel;
  flatten(row: Address, pixels: number, channels: number, red: number, green: number, blue: number): void;
  blendOver(from: Address, to: Address, pixels: number, channels: number, sampleBytes: number): void;

  CURVE_STEPS: Constant;
  applyCurves(row: Address, pixels: number, channels: number, curves: Address): void;
  applyMatrix(row: Address, pixels: number, channels: number, matrix: Address): void;
  applyGain(row: Address, pixels: number, channels: number, curve: Address, byLuminance: boolean): void;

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

  HUFFMAN_TABLE_BYTES: Constant;
  buildHuffmanTable(counts: Address, table: Address, isDc: boolean): number;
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
}

let compiled: WebAssembly.Module | undefined;

export function compileKernels(): WebAssembly.Module {
  return (compiled ??= new WebAssembly.Module(readFileSync(createRequire(import.meta.url).resolve('#kernels.wasm'))));
}

export function instantiateKernels(memory: WebAssembly.Memory): Kernels {
  return new WebAssembly.Instance(compileKernels(), { env: { memory } }).exports as unknown as Kernels;
}
