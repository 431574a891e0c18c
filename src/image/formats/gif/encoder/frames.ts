// Turns an animation's changes into GIF frames. A frame can only draw over what is there, so where a pixel turns
// transparent, the frame before must span it and be cleared. Each frame therefore waits until the next is known.
import { changesOf, type Change } from '../../../codec/changes.js';
import { stillOf, type OutputImage } from '../../../codec/codec.js';
import { area, NOWHERE, union, wholeOf, type Rect, type Size } from '../../../geometry.js';
import type { Workspace } from '../../../kernels/workspace.js';
import { collect } from '../../../raster/arrange.js';
import { withChannels } from '../../../raster/convert.js';
import { allocateRaster, frameOf, hasAlpha, type Frame, type Raster } from '../../../raster/raster.js';
import { TRANSPARENT } from '../lzw.js';
import { OPAQUE, wordsOf, type CodedImage, type ImageCoder } from './images.js';

const RGBA = { channels: 4, sample: 'u8' } as const;
const ONE_PIXEL = { left: 0, top: 0, width: 1, height: 1 };

export interface GifFrame extends CodedImage {
  rect: Rect;
  /** Whether `rect` becomes transparent once the frame has been shown. */
  isCleared: boolean;
}

/** Gives RGBA in which a pixel is opaque if it was at least half so, and otherwise transparent. */
function withOneBitAlpha(work: Workspace, frame: Frame): Raster & Disposable {
  const raster = collect(work, withChannels(work, frame, 4));
  if (!hasAlpha(frame)) return raster;
  const words = wordsOf(work, raster);
  for (let at = 0; at < words.length; at++) words[at] = words[at]! >>> 31 ? words[at]! | OPAQUE : TRANSPARENT;
  return raster;
}

class Screen implements Disposable {
  private readonly rasters: (Raster & Disposable)[];
  /** This is what a viewer has before the waiting frame is drawn. */
  private readonly shown: Uint32Array;
  /** This is what the waiting frame must make of it. */
  private readonly wanted: Uint32Array;
  /** This is `shown` in the colours that quantising gave it. */
  private readonly reduced: Uint32Array;

  constructor(
    private readonly work: Workspace,
    private readonly size: Size,
  ) {
    this.rasters = [0, 1, 2].map(() => allocateRaster(work, { width: size.width, height: size.height, ...RGBA }));
    this.shown = wordsOf(work, this.rasters[0]!);
    this.wanted = wordsOf(work, this.rasters[1]!);
    this.reduced = wordsOf(work, this.rasters[2]!);
  }

  [Symbol.dispose](): void {
    for (const raster of this.rasters) raster[Symbol.dispose]();
  }

  /** Gives the bounds of the pixels that `next` would turn transparent. */
  erasedBy(next: Raster, rect: Rect): Rect {
    const words = wordsOf(this.work, next);
    return this.boundsOf(rect, (at, inRect) => words[inRect] === TRANSPARENT && this.wanted[at] !== TRANSPARENT);
  }

  differenceIn(rect: Rect): Rect {
    return this.boundsOf(rect, (at) => this.wanted[at] !== this.shown[at]);
  }

  want(next: Raster, rect: Rect): void {
    const words = wordsOf(this.work, next);
    this.eachRow(rect, (at, inRect) => this.wanted.set(words.subarray(inRect, inRect + rect.width), at));
  }

  /** Codes the waiting frame, and takes it as shown. */
  draw(coder: ImageCoder, rect: Rect, isCleared: boolean): GifFrame {
    const { shown, wanted, reduced } = this;
    using pixels = allocateRaster(this.work, { width: rect.width, height: rect.height, ...RGBA });
    const words = wordsOf(this.work, pixels);
    const whole = (): Raster => {
      this.eachRow(rect, (at, inRect) => words.set(wanted.subarray(at, at + rect.width), inRect));
      return pixels;
    };
    // Leaving out what is there already mostly compresses better, but may break up runs or need a colour too many.
    const onlyChanges = (): Raster => {
      this.eachRow(rect, (at, inRect) => {
        for (let x = 0; x < rect.width; x++)
          words[inRect + x] = wanted[at + x] === shown[at + x] ? TRANSPARENT : wanted[at + x]!;
      });
      return pixels;
    };
    let isQuantised = false;
    const withoutRepeats = (): Raster => {
      isQuantised = true;
      this.eachRow(rect, (at, inRect) => {
        for (let x = 0; x < rect.width; x++) {
          if (words[inRect + x] === reduced[at + x]) words[inRect + x] = TRANSPARENT;
          else reduced[at + x] = words[inRect + x]! || reduced[at + x]!;
        }
      });
      return pixels;
    };
    const repeats = this.boundsOf(rect, (at) => shown[at] !== TRANSPARENT && shown[at] === wanted[at]);
    // Some decoders clear to the background colour unless the frame has a transparent one.
    const image = coder.codeFrame(area(repeats) > 0 ? [onlyChanges, whole] : [whole], isCleared, withoutRepeats);
    this.eachRow(rect, (at) => {
      const row = wanted.subarray(at, at + rect.width);
      shown.set(row, at);
      if (!isQuantised) reduced.set(row, at);
      if (isCleared) for (const held of [shown, reduced]) held.fill(TRANSPARENT, at, at + rect.width);
    });
    return { ...image, rect, isCleared };
  }

  /** `visit` is given the place of each row's first pixel on the screen, and within `rect`. */
  private eachRow(rect: Rect, visit: (at: number, inRect: number) => void): void {
    for (let y = 0; y < rect.height; y++) {
      this.work.checkStop();
      visit((rect.top + y) * this.size.width + rect.left, y * rect.width);
    }
  }

  private boundsOf(rect: Rect, counts: (at: number, inRect: number) => boolean): Rect {
    let bounds = NOWHERE;
    this.eachRow(rect, (at, inRect) => {
      let start = 0;
      let end = rect.width;
      while (start < end && !counts(at + start, inRect + start)) start++;
      while (start < end && !counts(at + end - 1, inRect + end - 1)) end--;
      const top = rect.top + inRect / rect.width;
      bounds = union(bounds, { left: rect.left + start, top, width: end - start, height: 1 });
    });
    return bounds;
  }
}

function* animationFrames(work: Workspace, image: OutputImage, coder: ImageCoder): Generator<GifFrame> {
  using screen = new Screen(work, image);
  let waiting: Rect | undefined;
  const advance = ({ rect, pixels }: Change): GifFrame | undefined => {
    using next = withOneBitAlpha(work, frameOf(pixels));
    const erased = waiting && hasAlpha(image) ? screen.erasedBy(next, rect) : NOWHERE;
    const frame = waiting && screen.draw(coder, union(waiting, erased), area(erased) > 0);
    screen.want(next, rect);
    // The first frame spans the screen, so that an opaque picture is known to be so.
    waiting = frame ? screen.differenceIn(frame.isCleared ? union(frame.rect, rect) : rect) : wholeOf(image);
    if (area(waiting) === 0) waiting = { ...ONE_PIXEL, left: rect.left, top: rect.top };
    return frame;
  };
  for (const change of changesOf(work, image, 1)) {
    const frame = advance(change);
    if (frame) yield frame;
  }
  yield screen.draw(coder, waiting!, false);
}

export function framesOf(work: Workspace, image: OutputImage, coder: ImageCoder): GifFrame[] {
  if (image.delaysMs.length > 1) return [...animationFrames(work, image, coder)];
  using pixels = withOneBitAlpha(work, stillOf(image));
  return [{ ...coder.codeStill(pixels), rect: wholeOf(image), isCleared: false }];
}
