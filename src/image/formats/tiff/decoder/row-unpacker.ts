// Turns one decompressed row of a chunk into bytes, words or floats, in the machine's byte order.
import type { Block, Workspace } from '../../../kernels/workspace.js';
import type { SampleType } from '../../../raster/raster.js';
import { Predictor, SampleFormat, type TiffPage } from '../parser/page.js';

export function sampleTypeOf({ sampleFormat, bitDepth }: TiffPage): SampleType {
  return sampleFormat === SampleFormat.float ? 'f32' : bitDepth > 8 ? 'u16' : 'u8';
}

/** IEEE 754 binary16. Infinities come out as large numbers, which are clipped like any other. */
function halfToFloat(half: number): number {
  const exponent = (half >> 10) & 31;
  const fraction = (half & 1023) / 1024;
  return (half >> 15 ? -1 : 1) * (exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15));
}

export class RowUnpacker implements Disposable {
  /** A chunk reader writes the row into this buffer. */
  readonly stored: Uint8Array;
  private readonly input: Block;
  private readonly output: Block;
  private readonly samplesPerPixel: number;
  private readonly count: number;

  constructor(
    private readonly work: Workspace,
    private readonly page: TiffPage,
  ) {
    this.samplesPerPixel = page.isPlanar ? 1 : page.samples;
    this.count = page.chunk.width * this.samplesPerPixel;
    this.input = work.allocate(Math.ceil((this.count * page.bitDepth) / 8));
    this.output = work.allocate(page.bitDepth === 8 ? 0 : this.count * Math.max(4, page.bitDepth / 8));
    this.stored = this.input.bytes;
  }

  [Symbol.dispose](): void {
    this.input[Symbol.dispose]();
    this.output[Symbol.dispose]();
  }

  /** Gives the address of the samples. */
  unpack(): number {
    const { work, page, input, output, count } = this;
    const { bitDepth, predictor } = page;
    if (bitDepth % 8 !== 0) {
      work.kernels.unpackBits(input.address, output.address, count, bitDepth, page.photometric !== 'palette');
      return output.address;
    }
    const size = bitDepth / 8;
    if (predictor === Predictor.floatingPoint) this.undoFloatPredictor(size);
    else if (size > 1 && page.tiff.order === 'big')
      work.kernels.swapSampleBytes(input.address, input.address, count * size, size);
    if (predictor === Predictor.horizontal)
      work.kernels.undoDifferencing(input.address, count * size, this.samplesPerPixel * size, size);

    const isFloat = page.sampleFormat === SampleFormat.float;
    if (isFloat ? size === 4 : size <= 2) return input.address;
    if (isFloat) this.convertFloats(size);
    // Of 32-bit integers, the upper halves are kept.
    else work.kernels.copyPixels(input.address + 2, 4, 0, output.address, 2, 0, count, 1, 2);
    return output.address;
  }

  /** TIFF Technical Note 3: the row holds every sample's highest byte first, then the next, all as differences. */
  private undoFloatPredictor(size: number): void {
    const { work, input, output, count } = this;
    work.kernels.undoDifferencing(input.address, count * size, this.samplesPerPixel, 1);
    for (let byte = 0; byte < size; byte++)
      work.kernels.copyPixels(
        input.address + byte * count,
        1,
        0,
        output.address + size - 1 - byte,
        size,
        0,
        count,
        1,
        1,
      );
    work.bytes.copyWithin(input.address, output.address, output.address + count * size);
  }

  private convertFloats(size: number): void {
    const { buffer } = this.work.bytes;
    const floats = new Float32Array(buffer, this.output.address, this.count);
    if (size === 8) return floats.set(new Float64Array(buffer, this.input.address, this.count));
    const halves = new Uint16Array(buffer, this.input.address, this.count);
    for (let i = 0; i < halves.length; i++) floats[i] = halfToFloat(halves[i]!);
  }
}
