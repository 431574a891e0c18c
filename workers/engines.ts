import type { DrawSvg, Engines, Font, NativeEncoder, PdfiumEngine, VipsEngine } from '../src/image/codec/engines.js';
import type { Limits } from '../src/image/plan/limits.js';
import type { MemoryMeter } from './sandbox/meter.js';
import type { ResettablePdfium } from './sandbox/pdfium.js';
import type { ResettableResvg } from './sandbox/resvg.js';
import { loadVips, type ResettableVips } from './sandbox/vips.js';
import { loadSharp } from './sharp.js';
import { StopToken } from './stop-token.js';

/** A worker's third-party codecs, each loaded when a job first needs it. */
export class WorkerEngines implements Engines {
  /** This is the token of the job that is running. */
  token = new StopToken();
  private loadedVips: Promise<ResettableVips> | undefined;
  private loadedSharp: ReturnType<typeof loadSharp> | undefined;
  private loadedPdfium: ResettablePdfium | undefined;
  private loadedResvg: ResettableResvg | undefined;
  private loadedFonts: Font[] | undefined;
  private hasUsedVips = false;

  constructor(
    private readonly meter: MemoryMeter,
    private readonly limits: Limits,
  ) {}

  vips(): Promise<VipsEngine> {
    this.hasUsedVips = true;
    return (this.loadedVips ??= loadVips(this.meter));
  }

  async pdfium(): Promise<PdfiumEngine> {
    this.loadedPdfium?.reset();
    return (this.loadedPdfium ??= (await import('./sandbox/pdfium.js')).loadPdfium(this.meter));
  }

  async resvg(): Promise<DrawSvg> {
    return (this.loadedResvg ??= (await import('./sandbox/resvg.js')).loadResvg(this.meter)).draw;
  }

  async bundledFonts(): Promise<Font[]> {
    return (this.loadedFonts ??= (await import('./bundled-fonts.js')).readBundledFonts());
  }

  async native(): Promise<NativeEncoder | undefined> {
    if (!this.limits.nativeEncoders) return undefined;
    // Loading the binary cannot be stopped either, and on a busy machine it outlasts a stopped job's time to notice.
    const sharp = await (this.loadedSharp ?? this.token.whileNative(() => (this.loadedSharp = loadSharp())));
    // sharp's result lives in native memory, which cannot be moved to another thread.
    return async (encode) => new Uint8Array(await this.token.whileNative(() => encode(sharp)));
  }

  /** Puts each module's memory back as it was before any upload. It throws if the worker cannot be used again. */
  async reset(): Promise<void> {
    for (const engine of [this.loadedPdfium, this.loadedResvg]) engine?.reset();
    if (this.hasUsedVips && this.limits.resetLibvips) await (await this.loadedVips!).reset();
    this.hasUsedVips = false;
  }
}
