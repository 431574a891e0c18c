import type { Engines, JxlEncoder, NativeEncoder, VipsEngine } from '../src/image/codec/engines.js';
import type { Limits } from '../src/image/plan/limits.js';
import { loadSharp } from '../src/pool/protocol/sharp.js';
import { StopToken } from '../src/pool/protocol/stop-token.js';
import { loadHeif, type ResettableHeif } from './sandbox/heif.js';
import { loadJxl } from './sandbox/jxl.js';
import type { MemoryMeter } from './sandbox/meter.js';
import { loadVips } from './sandbox/vips.js';

/** A worker's third-party codecs, each loaded when a job first needs it. */
export class WorkerEngines implements Engines {
  /** This is the token of the job that is running. */
  token = new StopToken();
  private loadedVips: Promise<VipsEngine> | undefined;
  private loadedHeif: ResettableHeif | undefined;
  private loadedJxl: Promise<JxlEncoder> | undefined;
  private loadedSharp: ReturnType<typeof loadSharp> | undefined;

  constructor(
    private readonly meter: MemoryMeter,
    private readonly limits: Limits,
  ) {}

  get isBroken(): boolean {
    return this.loadedHeif?.isBroken ?? false;
  }

  vips(): Promise<VipsEngine> {
    return (this.loadedVips ??= loadVips(this.meter));
  }

  heif(): ResettableHeif {
    return (this.loadedHeif ??= loadHeif(this.meter));
  }

  jxl(): Promise<JxlEncoder> {
    return (this.loadedJxl ??= loadJxl(this.meter));
  }

  async native(): Promise<NativeEncoder | undefined> {
    if (!this.limits.nativeEncoders) return undefined;
    // Loading the binary cannot be stopped either, and on a busy machine it outlasts a stopped job's time to notice.
    const sharp = await (this.loadedSharp ??
      this.token.whileNative(() => (this.loadedSharp = loadSharp(this.limits.isEmbedded))));
    // sharp's result lives in native memory, which cannot be moved to another thread.
    return sharp && (async (encode) => new Uint8Array(await this.token.whileNative(() => encode(sharp))));
  }

  finishJob(): void {
    this.loadedHeif?.reset();
  }
}
