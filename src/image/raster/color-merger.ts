// Gives each 8-bit pixel the nearest colour that has been seen before, if one is near enough. Resampling turns a drawing's
// few colours into hundreds along its edges, and this takes most of them out again. Flat areas keep their colours.
import type { Workspace } from '../kernels/workspace.js';
import { collect } from './arrange.js';
import { withChannels } from './convert.js';
import type { DetailTally } from './detail.js';
import { frameOf, makeFrame, type Frame, type Raster } from './raster.js';

/** Past this many colours, a pixel that has no near one is left as it is. */
const MAX_COLORS = 256;
/** The colour of a flat area moves by at most this many levels. */
const FLAT_TOLERANCE = 1;
const CACHE_BITS = 15;
/** This is Knuth's multiplier, 2 ** 32 over the golden ratio. */
const HASH_FACTOR = 0x9e3779b1;

/** A colour is RGBA as a little-endian word. Gives the most that a channel differs, once it is weighted by alpha. */
function distance(a: number, b: number): number {
  const alphaA = a >>> 24;
  const alphaB = b >>> 24;
  let most = 0xff * Math.abs(alphaA - alphaB);
  for (let shift = 0; shift < 24; shift += 8)
    most = Math.max(most, Math.abs(((a >> shift) & 0xff) * alphaA - ((b >> shift) & 0xff) * alphaB));
  return most / 0xff;
}

function slotOf(color: number): number {
  return 2 * (Math.imul(color, HASH_FACTOR) >>> (32 - CACHE_BITS));
}

/** One merger serves all the frames of an animation, so that a colour becomes the same in each. */
export class ColorMerger {
  private readonly colors = [0];
  /** It holds pairs of a colour and what that became. Its zeros say that transparent stays so. */
  private readonly cache = new Uint32Array(2 << CACHE_BITS);

  /** The tally gets the squares of the steps between neighbours, and those of the errors. */
  constructor(
    private readonly work: Workspace,
    private readonly tolerance: number,
    private readonly tally: DetailTally,
  ) {}

  apply(frame: Frame): Frame {
    const merge = (strip: Raster): void => this.merge(strip);
    const { work } = this;
    const merged = makeFrame({ ...frame, channels: 4 }, function* () {
      for (const strip of withChannels(work, frame, 4).strips) {
        using copy = collect(work, frameOf(strip));
        merge(copy);
        yield copy;
      }
    });
    return withChannels(work, merged, frame.channels);
  }

  private merge({ address, width, height }: Raster): void {
    const { cache, tally } = this;
    const pixels = new Uint32Array(this.work.bytes.buffer, address, width * height);
    for (let at = 0; at < pixels.length; at++) if (pixels[at]! >>> 24 === 0) pixels[at] = 0;
    // Flat colours are taken first, so that the blends between them gather round them.
    for (let at = 0; at + width + 1 < pixels.length; at++) {
      const color = pixels[at]!;
      const isFlat = color === pixels[at + 1] && color === pixels[at + width] && color === pixels[at + width + 1];
      const slot = slotOf(color);
      const isKept = cache[slot] === color && distance(color, cache[slot + 1]!) <= FLAT_TOLERANCE;
      if (isFlat && !isKept) this.choose(color, FLAT_TOLERANCE);
    }
    for (let at = 0; at < pixels.length; at++) {
      const color = pixels[at]!;
      const right = (at + 1) % width > 0 ? pixels[at + 1]! : color;
      const below = pixels[at + width] ?? color;
      if (right !== color) tally.found += distance(color, right) ** 2;
      if (below !== color) tally.found += distance(color, below) ** 2;
      const slot = slotOf(color);
      const merged = cache[slot] === color ? cache[slot + 1]! : this.choose(color, this.tolerance);
      if (merged !== color) tally.lost += distance(color, merged) ** 2;
      pixels[at] = merged;
    }
  }

  private choose(color: number, tolerance: number): number {
    const isOpaque = color >>> 24 === 0xff;
    let nearest: number | undefined;
    let least = tolerance;
    for (const known of this.colors) {
      // What was opaque must stay so, or the page would show through the picture.
      const away = isOpaque && known >>> 24 < 0xff ? Infinity : distance(color, known);
      if (away <= least) [nearest, least] = [known, away];
    }
    if (nearest === undefined && this.colors.length < MAX_COLORS) this.colors.push(color);
    this.cache[slotOf(color)] = color;
    return (this.cache[slotOf(color) + 1] = nearest ?? color);
  }
}
