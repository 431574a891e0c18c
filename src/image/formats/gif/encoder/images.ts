// Turns one frame's pixels into a palette and compressed indices: exactly where the colours fit, and else with libvips.
import { ByteReader } from '../../../bytes/byte-reader.js';
import { sliceSpan } from '../../../bytes/span.js';
import type { VipsEngine } from '../../../codec/engines.js';
import type { VipsImage } from '../../../codec/vips/read.js';
import { withVipsImage } from '../../../codec/vips/write.js';
import { area } from '../../../geometry.js';
import type { Workspace } from '../../../kernels/workspace.js';
import { ColorTable } from '../../../raster/color-table.js';
import { rowAddress, type Raster } from '../../../raster/raster.js';
import { LzwDecoder, TRANSPARENT } from '../lzw.js';
import type { GifOptions } from '../options.js';
import { parseGif } from '../parser/blocks.js';
import { compressIndices } from './lzw-writer.js';
import { PaletteFit } from './palette-fit.js';

/** A colour is RGBA as a little-endian word. It has these bits set, or is `TRANSPARENT`. */
export const OPAQUE = 0xff000000;
const MAX_COLORS = 256;
/** For a frame of so few pixels, a palette of its own costs less than a call into libvips. */
const MAX_EXACT_PIXELS = 64;
/** A palette of fewer colours cannot spare one of them to mark the pixels that stay. */
const LEAST_COLORS_TO_SPARE_ONE = 16;
const QUANTIZER_EFFORT = { fast: 3, best: 10 };

export interface CodedImage {
  colors: number[];
  /** Whether `colors` is the file's global palette, as far as it has grown. */
  isGlobal?: boolean;
  data: Uint8Array;
}

export function quantizerOf(options: GifOptions): { bitdepth: number; effort: number } {
  return { bitdepth: Math.log2(options['gif.colors']), effort: QUANTIZER_EFFORT[options['gif.quantizer']] };
}

export function wordsOf(work: Workspace, rgba: Raster): Uint32Array {
  return new Uint32Array(work.bytes.buffer, rgba.address, area(rgba));
}

/** libvips takes the colours as signed words. */
export function setPalette(image: VipsImage, colors: number[]): void {
  image.setArrayInt('gif-palette', Array.from(Int32Array.from(colors)));
}

/** Reads the first image of a file that libvips wrote. */
export function imageIn(file: Uint8Array): CodedImage {
  const { globalPalette, images } = parseGif(ByteReader.of(file), () => {});
  const { localPalette, transparentIndex, data } = images[0]!;
  const rgb = sliceSpan(file, (localPalette ?? globalPalette)!);
  const colors = Array.from({ length: rgb.length / 3 }, (_, index) =>
    index === transparentIndex
      ? TRANSPARENT
      : OPAQUE + (rgb[3 * index]! | (rgb[3 * index + 1]! << 8) | (rgb[3 * index + 2]! << 16)),
  );
  return { colors, data: sliceSpan(file, data) };
}

/** Codes the images of one file. They take RGBA in the colours that a GIF can hold. */
export class ImageCoder {
  /** Images add their colours to it for as long as there is room. */
  globalColors: number[] = [];
  /** This is there if the first frame had too many colours. */
  private firstPalette: PaletteFit | undefined;
  private readonly lzw = new LzwDecoder();

  constructor(
    private readonly work: Workspace,
    private readonly vips: VipsEngine,
    private readonly options: GifOptions,
  ) {}

  codeStill(pixels: Raster): CodedImage {
    return this.smallestOf([() => pixels], false) ?? this.quantised(pixels);
  }

  /**
   * `forms` all look the same once they are drawn, and only the last draws pixels that stay. Each lasts until the next, and
   * may be quantised here. `withoutRepeats` then leaves out the pixels that have come to match what is there.
   */
  codeFrame(forms: (() => Raster)[], needsTransparent: boolean, withoutRepeats: () => Raster): CodedImage {
    // Once a frame has lost colours, the next are better off with its palette than with exact ones of their own.
    const near = this.firstPalette && forms[0]!();
    const reuses = near && area(near) > MAX_EXACT_PIXELS && this.firstPalette!.suits(wordsOf(this.work, near));
    const exact = reuses ? undefined : this.smallestOf(forms, needsTransparent);
    if (exact) return exact;

    const pixels = forms.at(this.options['gif.colors'] < LEAST_COLORS_TO_SPARE_ONE ? -1 : 0)!();
    const words = wordsOf(this.work, pixels);
    const { colors, data } = this.quantised(pixels, reuses ? this.firstPalette!.colors : undefined);
    // A smaller palette costs each frame too little to be worth sharing. libvips never uses the last of 256 places.
    if (this.globalColors.length === 0 && this.options['gif.colors'] === MAX_COLORS)
      this.firstPalette = new PaletteFit(colors.slice(0, MAX_COLORS - 1), words);
    // The indices are written again, so that they can refer to the global palette.
    this.lzw.start(ByteReader.of(data), (index) => colors[index] ?? TRANSPARENT);
    words.fill(TRANSPARENT);
    this.lzw.draw(words, words.length);
    return this.smallestOf([() => pixels, withoutRepeats], needsTransparent, true)!;
  }

  private smallestOf(forms: (() => Raster)[], needsTransparent: boolean, isReduced = false): CodedImage | undefined {
    // libvips has kept to the limit already, but may have left no place for the transparent colour.
    const maxColors = Math.min(MAX_COLORS, this.options['gif.colors'] + Number(isReduced));
    const exact = forms.flatMap((form) => this.exactly(form(), needsTransparent, maxColors) ?? []);
    const bytesOf = ({ colors, isGlobal, data }: CodedImage): number =>
      data.length + 3 * (colors.length - (isGlobal ? this.globalColors.length : 0));
    const [best] = exact.sort((a, b) => bytesOf(a) - bytesOf(b));
    if (best?.isGlobal) this.globalColors = best.colors;
    return best;
  }

  private exactly(pixels: Raster, needsTransparent: boolean, maxColors: number): CodedImage | undefined {
    const { work } = this;
    using table = new ColorTable(work, pixels);
    for (let y = 0; y < pixels.height; y++) if (!table.add(rowAddress(pixels, y))) return undefined;
    const entries = table.entries();
    const own = new Set([...entries.map(({ color }) => color), ...(needsTransparent ? [TRANSPARENT] : [])]);
    if (own.size > maxColors) return undefined;
    const joined = new Set([...this.globalColors, ...own]);
    const isGlobal = joined.size <= maxColors;
    const colors = [...(isGlobal ? joined : own)];
    for (const entry of entries) table.setIndex(entry, colors.indexOf(entry.color));
    using indices = work.allocate(area(pixels));
    for (let y = 0; y < pixels.height; y++)
      table.writeIndices(rowAddress(pixels, y), 8, indices.address + y * pixels.width);
    return { colors, isGlobal, data: compressIndices(work, indices.bytes, colors.length) };
  }

  private quantised(pixels: Raster, palette?: number[]): CodedImage {
    const { options } = this;
    const file = withVipsImage(this.vips, this.work, pixels, [pixels], (image) => {
      if (palette) setPalette(image, palette);
      const reuse = !!palette;
      return image.gifsaveBuffer({ ...quantizerOf(options), reuse, dither: options['gif.dither'], keep: 'none' });
    });
    return imageIn(file);
  }
}
