// Turns a PNG's unfiltered rows into pixels of whole 8- or 16-bit samples.
import { ByteReader } from '../../../bytes/byte-reader.js';
import { sliceSpan } from '../../../bytes/span.js';
import type { Block, Workspace } from '../../../kernels/workspace.js';
import { SAMPLE_BYTES, type PixelFormat } from '../../../raster/raster.js';
import { ColorType, type PngHeader } from '../parser/chunks.js';
import type { findPalette } from '../parser/describe.js';

export const STORED_CHANNELS: Record<number, number> = {
  [ColorType.gray]: 1,
  [ColorType.palette]: 1,
  [ColorType.grayAlpha]: 2,
  [ColorType.rgb]: 3,
  [ColorType.rgba]: 4,
};

/** A PNG's bytes, and the chunks that say what its samples mean. */
export interface PngSamples extends ReturnType<typeof findPalette> {
  bytes: Uint8Array;
  header: PngHeader;
}

export function pixelFormatOf({ header, palette, transparency }: PngSamples): PixelFormat {
  const channels = (palette ? 3 : STORED_CHANNELS[header.colorType]!) + (transparency ? 1 : 0);
  return { channels, sample: header.bitDepth > 8 ? 'u16' : 'u8' };
}

/** An index past the palette's end is black. */
function paletteOf({ bytes, palette, transparency }: PngSamples): Uint8Array {
  const colors = sliceSpan(bytes, palette!.data);
  const alphas = transparency && sliceSpan(bytes, transparency.data);
  return Uint8Array.from({ length: 4 * 256 }, (_, at) =>
    at % 4 === 3 ? (alphas?.[at >> 2] ?? 0xff) : (colors[3 * (at >> 2) + (at % 4)] ?? 0),
  );
}

/** The one colour that is transparent, on the scale of expanded samples. */
function colorKeyOf({ bytes, header, transparency }: PngSamples): number[] {
  const chunk = ByteReader.of(sliceSpan(bytes, transparency!.data));
  const largest = 2 ** header.bitDepth - 1;
  const scale = header.bitDepth < 8 ? 0xff / largest : 1;
  return Array.from({ length: chunk.length / 2 }, () => (chunk.u16() & largest) * scale);
}

export class RowExpander implements Disposable {
  private readonly format: PixelFormat;
  private readonly storedChannels: number;
  private readonly samples: Block;
  private readonly palette: Block | undefined;
  private readonly colorKey: number[] | undefined;

  constructor(
    private readonly work: Workspace,
    private readonly png: PngSamples,
    maxWidth: number,
  ) {
    this.format = pixelFormatOf(png);
    this.storedChannels = STORED_CHANNELS[png.header.colorType]!;
    this.samples = work.allocate(maxWidth * this.storedChannels * SAMPLE_BYTES[this.format.sample]);
    this.palette = png.palette && work.place(paletteOf(png));
    this.colorKey = png.transparency && !png.palette ? colorKeyOf(png) : undefined;
  }

  [Symbol.dispose](): void {
    this.samples[Symbol.dispose]();
    this.palette?.[Symbol.dispose]();
  }

  expand(from: number, to: number, width: number): void {
    const { kernels, bytes } = this.work;
    const { bitDepth } = this.png.header;
    const count = width * this.storedChannels;
    const samples = bitDepth === 8 ? from : this.samples.address;
    if (bitDepth < 8) kernels.unpackBits(from, samples, count, bitDepth, !this.palette);
    else if (bitDepth === 16) kernels.swapSampleBytes(from, samples, 2 * count, 2);

    if (this.palette) kernels.expandPalette(samples, to, width, this.palette.address, this.format.channels);
    else if (this.colorKey) this.addKeyedAlpha(samples, to, width, this.colorKey);
    else bytes.copyWithin(to, samples, samples + count * SAMPLE_BYTES[this.format.sample]);
  }

  private addKeyedAlpha(from: number, to: number, width: number, key: number[]): void {
    const { channels, sample } = this.format;
    this.work.kernels.remapChannels(from, to, width, key.length, channels, SAMPLE_BYTES[sample]);
    const Samples = sample === 'u8' ? Uint8Array : Uint16Array;
    const row = new Samples(this.work.bytes.buffer as ArrayBuffer, to, width * channels);
    for (let at = 0; at < row.length; at += channels) {
      let matching = 0;
      while (matching < key.length && row[at + matching] === key[matching]) matching++;
      if (matching === key.length) row[at + key.length] = 0;
    }
  }
}
