// The third-party code that codecs may use. The worker loads each on first use, behind its sandbox.
import type sharp from 'sharp';
import type Vips from 'wasm-vips';

/** A WebAssembly module's own memory. */
export interface Heap {
  /** Ask again after any call into the module: its memory may have grown. */
  bytes(): Uint8Array;
  /** Throws when memory has run out. */
  allocate(length: number): { address: number } & Disposable;
}

export interface VipsEngine {
  api: typeof Vips;
  heap: Heap;
}

/** Runs a native encode, which cannot be interrupted. */
export type NativeEncoder = (encode: (library: typeof sharp) => Promise<Uint8Array>) => Promise<Uint8Array>;

export interface PdfiumEngine {
  call(name: `FPDF${string}`, ...args: number[]): number;
  heap: Heap;
}

/** Gives RGBA with premultiplied alpha, which lasts until the next drawing. */
export type DrawSvg = (markup: Uint8Array, fonts: Uint8Array[]) => Uint8Array;

export interface Font {
  bytes: Uint8Array;
  families: string[];
  /** It has the characters from the first to the last of each range. */
  ranges: [first: number, last: number][];
}

export interface Engines {
  /** Each call gives PDFium as it was at the start, and so ends its earlier use. */
  pdfium(): Promise<PdfiumEngine>;
  resvg(): Promise<DrawSvg>;
  bundledFonts(): Promise<Font[]>;
  vips(): Promise<VipsEngine>;
  /** Loads the native encoder, or gives undefined where it is turned off or not installed. */
  native(): Promise<NativeEncoder | undefined>;
}
