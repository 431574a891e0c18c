// Writes a lossless bitstream (RFC 9649, section 3) for a picture of a few pixels, where one call into libwebp would take
// many times as long as the work. It has no backward references, which gain little at that size.
import { BitWriter } from '../../bytes/bit-writer.js';
import { fitCode, MAX_CODE_BITS } from '../../codec/deflate/prefix-code.js';
import type { Size } from '../../geometry.js';

export const MAX_TINY_PIXELS = 256;
const SIGNATURE = 0x2f;
const COLOR_INDEXING_TRANSFORM = 3;
/** A pixel is ARGB with blue lowest. Its channels are coded in this order; green shares its alphabet with lengths. */
const CHANNELS = [
  { shift: 8, symbols: 280 },
  { shift: 16, symbols: 256 },
  { shift: 0, symbols: 256 },
  { shift: 24, symbols: 256 },
];
const LENGTH_CODE_ORDER = [17, 18, 0, 1, 2, 3, 4, 5, 16, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
const MAX_LENGTH_CODE_BITS = 7;
const ZERO_RUNS = [
  { symbol: 18, least: 11, extraBits: 7 },
  { symbol: 17, least: 3, extraBits: 3 },
];

/** A code is as `fitCode` gives it. */
function writeSymbol(out: BitWriter, code: Uint32Array, symbol: number): void {
  out.bits(code[symbol]! >>> 8, code[symbol]! & 0xff);
}

function codeFor(values: number[], symbols: number, maxBits: number): Uint32Array {
  const counts = new Uint32Array(symbols);
  for (const value of values) counts[value]!++;
  return fitCode(counts, maxBits, new Uint32Array(symbols));
}

function writeCodeLengths(out: BitWriter, code: Uint32Array): void {
  const tokens: { symbol: number; extra: number; extraBits: number }[] = [];
  for (let at = 0; at < code.length;) {
    let zeros = 0;
    while (code[at + zeros] === 0) zeros++;
    const run = ZERO_RUNS.find(({ least }) => zeros >= least);
    const extra = run ? Math.min(zeros - run.least, 2 ** run.extraBits - 1) : 0;
    tokens.push({ symbol: run?.symbol ?? code[at]! & 0xff, extra, extraBits: run?.extraBits ?? 0 });
    at += run ? run.least + extra : 1;
  }
  const symbols = tokens.map(({ symbol }) => symbol);
  const lengthCode = codeFor(symbols, LENGTH_CODE_ORDER.length, MAX_LENGTH_CODE_BITS);
  const count = Math.max(4, 1 + LENGTH_CODE_ORDER.findLastIndex((symbol) => lengthCode[symbol] !== 0));
  out.bits(count - 4, 4);
  for (const symbol of LENGTH_CODE_ORDER.slice(0, count)) out.bits(lengthCode[symbol]! & 0xff, 3);
  out.flag(false); // every symbol has a length
  for (const { symbol, extra, extraBits } of tokens) {
    writeSymbol(out, lengthCode, symbol);
    out.bits(extra, extraBits);
  }
}

/** Describes the best code for `values`, and gives the way to write one of them. */
function writeCode(out: BitWriter, values: number[], symbols: number): (value: number) => void {
  const used = [...new Set(values)].sort((a, b) => a - b);
  if (used.length > 2) {
    const code = codeFor(values, symbols, MAX_CODE_BITS);
    writeCodeLengths(out.flag(false), code);
    return (value) => writeSymbol(out, code, value);
  }
  const [first, second] = used as [number, number?];
  out.flag(true).flag(second !== undefined);
  out.flag(first > 1).bits(first, first > 1 ? 8 : 1);
  if (second === undefined) return () => {};
  out.bits(second, 8);
  return (value) => out.flag(value === second);
}

function writePixels(out: BitWriter, pixels: number[]): void {
  const planes = CHANNELS.map(({ shift }) => pixels.map((pixel) => (pixel >>> shift) & 0xff));
  const writers = planes.map((values, channel) => writeCode(out, values, CHANNELS[channel]!.symbols));
  writeCode(out, [0], 1); // distances
  pixels.forEach((_, at) => writers.forEach((write, channel) => write(planes[channel]![at]!)));
}

/** Subtracts channel by channel. */
function minus(a: number, b: number): number {
  return CHANNELS.reduce((result, { shift }) => result | ((((a >>> shift) - (b >>> shift)) & 0xff) << shift), 0);
}

/** Writes the palette, and gives the indices in green, as many to a pixel as fit. */
function writePalette(out: BitWriter, pixels: number[], width: number, colors: number[]): number[] {
  out.flag(true).bits(COLOR_INDEXING_TRANSFORM, 2);
  out.bits(colors.length - 1, 8).flag(false); // no colour cache
  writePixels(
    out,
    colors.map((color, at) => minus(color, colors[at - 1] ?? 0)),
  );
  const bits = [1, 2, 4, 8].find((depth) => colors.length <= 2 ** depth)!;
  const packed: number[] = [];
  pixels.forEach((pixel, at) => {
    const shift = ((at % width) * bits) % 8;
    if (shift === 0) packed.push(0);
    packed[packed.length - 1]! |= colors.indexOf(pixel) << (8 + shift);
  });
  return packed;
}

function writeImage(out: BitWriter, pixels: number[], width: number): Uint8Array {
  const colors = [...new Set(pixels)].sort((a, b) => a - b);
  const suitsPalette = colors.length > 1 && colors.length <= pixels.length / 2;
  const coded = suitsPalette ? writePalette(out, pixels, width, colors) : pixels;
  out.bits(0, 3); // no more transforms, no colour cache, one set of codes
  writePixels(out, coded);
  return out.finish();
}

/** `pixels` are ARGB, as unsigned words. */
export function tinyBitstream(pixels: number[], { width, height }: Size, hasAlpha: boolean): Uint8Array {
  const out = new BitWriter('lsb').bits(SIGNATURE, 8).bits(width - 1, 14);
  return writeImage(
    out
      .bits(height - 1, 14)
      .flag(hasAlpha)
      .bits(0, 3),
    pixels,
    width,
  );
}

/** Gives the data of an ALPH chunk: a byte that says it is lossless, and an image without a header that has it in green. */
export function tinyAlpha(pixels: number[], { width }: Size): Uint8Array {
  const greens = pixels.map((pixel) => (pixel >>> 24) << 8);
  return writeImage(new BitWriter('lsb').bits(1, 8), greens, width);
}
