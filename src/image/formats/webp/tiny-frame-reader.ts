// Decodes the small frames of an animation many at a time, since one call into libvips takes far longer than such a frame.
// They are put in an animation of their own, in which each replaces the top left corner.
import { isDamage } from '../../../errors.js';
import type { Job } from '../../codec/codec.js';
import type { VipsEngine } from '../../codec/engines.js';
import { expectSize } from '../../codec/expect-size.js';
import { readFrame, reading } from '../../codec/vips/read.js';
import { wholeOf } from '../../geometry.js';
import { collect } from '../../raster/arrange.js';
import { region, type Raster } from '../../raster/raster.js';
import { Feature, type WebpBitstream } from './parser.js';
import { bitstreamChunks, chunk, extendedHeader, frameHeader, playbackHeader, webpFile } from './riff.js';

/** A batch then holds at most a megabyte of pixels. */
const MAX_SIDE = 48;
const MAX_BATCH_FRAMES = 100;
const MAX_STREAM_BYTES = 16 * 1024;

function isTiny({ width, height, data, alpha }: WebpBitstream): boolean {
  return Math.max(width, height) <= MAX_SIDE && data.length + (alpha?.length ?? 0) <= MAX_STREAM_BYTES;
}

export class TinyFrameReader implements Disposable {
  private readonly waiting: WebpBitstream[];
  private readonly decoded = new Map<WebpBitstream, Raster>();
  private roll: (Raster & Disposable) | undefined;

  /** `streams` will be asked for in this order. */
  constructor(
    private readonly vips: VipsEngine,
    private readonly job: Job,
    private readonly bytes: Uint8Array,
    streams: WebpBitstream[],
  ) {
    this.waiting = streams.filter(isTiny);
  }

  [Symbol.dispose](): void {
    this.roll?.[Symbol.dispose]();
  }

  /** Gives undefined for a stream that must be decoded by itself. The pixels last until the next call. */
  read(stream: WebpBitstream): Raster | undefined {
    if (stream === this.waiting[0]) {
      this.decoded.clear();
      this[Symbol.dispose]();
      try {
        this.decode(this.waiting.splice(0, MAX_BATCH_FRAMES));
      } catch (error) {
        // Decoding them one by one then finds which frame is damaged.
        if (!isDamage(error)) throw error;
      }
    }
    return this.decoded.get(stream);
  }

  private decode(streams: WebpBitstream[]): void {
    const { vips, job, bytes } = this;
    const width = Math.max(...streams.map((stream) => stream.width));
    const height = Math.max(...streams.map((stream) => stream.height));
    const file = webpFile([
      ...extendedHeader(Feature.animation | Feature.alpha, { width, height }),
      ...chunk('ANIM', playbackHeader(0)),
      ...streams.flatMap((stream) => chunk('ANMF', frameHeader(wholeOf(stream), 0), ...bitstreamChunks(bytes, stream))),
    ]);
    // Otherwise libvips would leave a damaged frame blank.
    using image = reading(() =>
      vips.api.Image.webploadBuffer(file, { n: -1, access: 'sequential', fail_on: 'warning' }),
    );
    expectSize(image, { width, height: height * streams.length });
    const roll = (this.roll = collect(job.work, readFrame(vips, job, image)));
    streams.forEach((stream, index) =>
      this.decoded.set(stream, region(roll, { ...wholeOf(stream), top: index * height })),
    );
  }
}
