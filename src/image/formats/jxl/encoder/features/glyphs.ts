// Finds small shapes that repeat exactly on a flat ground, as letters do, and takes them out of the picture.
import { area, type Size } from '../../../../geometry.js';
import type { Workspace } from '../../../../kernels/workspace.js';
import { pixelBytes, rowAddress, rowOf, SAMPLE_BYTES, hasAlpha, type Raster } from '../../../../raster/raster.js';
import type { Point } from '../../curves.js';
import type { Band } from '../bands.js';
import { GROUP_PIXELS, MARGIN } from '../../grid.js';

/** A glyph is at most this high, and this wide. */
export const GLYPH_ROWS = 48;
const GLYPH_COLUMNS = 64;
/** A smaller or fainter shape takes fewer bits where it is than it takes to say where it is. */
const GLYPHS = { leastPixels: 3, leastContrast: 24, leastUses: 2 };
/** These bound the memory and the time that a picture made of nothing but such shapes can take. */
const MAX = { rememberedBytes: 8 * 2 ** 20, places: 100_000, visitsPerPixel: 8 };
/** Remembering a shape takes about this much beside its pixels. */
const SHAPE_BYTES = 200;

export interface Glyph extends Size {
  /** These are its pixels, with the ground wherever the shape is not, and then one more pixel of the ground. */
  bytes: Uint8Array;
  places: Point[];
}

interface Shape {
  glyph: Glyph;
  seen: number;
}

interface Sighting {
  shape: Shape;
  /** These are counted in pixels from the start of the band. */
  members: number[];
  corner: Point;
}

/** Gives a number for each pixel. Deep pixels may share one, which at worst leaves part of a shape where it is. */
function keysOf(work: Workspace, pixels: Raster): Int32Array {
  const keys = new Int32Array(area(pixels));
  const size = pixelBytes(pixels);
  const multiplier = size > 4 ? 0x01000193 : 256;
  for (let y = 0, at = 0; y < pixels.height; y++) {
    const row = rowOf(work, pixels, y);
    for (let byte = 0; byte < row.length; at++) {
      let key = 0;
      for (const end = byte + size; byte < end; byte++) key = Math.imul(key, multiplier) ^ row[byte]!;
      keys[at] = key;
    }
  }
  return keys;
}

export class GlyphFinder {
  private readonly shapes = new Map<string, Shape>();
  private rememberedBytes = 0;
  private places = 0;
  private visitsLeft = 0;
  /** Rows above this one have been searched. */
  private nextRow = 0;

  constructor(private readonly work: Workspace) {}

  /** Takes out the glyphs that start in the rows which the band's groups will read. */
  liftFrom({ pixels, top, groupTop }: Band): void {
    const end = Math.min(pixels.height, groupTop + GROUP_PIXELS + MARGIN - top);
    const sightings = this.search(pixels, this.nextRow - top, end);
    this.nextRow = top + end;
    for (const { shape, members, corner } of sightings) {
      if (shape.seen < GLYPHS.leastUses || this.places === MAX.places) continue;
      this.places++;
      shape.glyph.places.push([corner[0], corner[1] + top]);
      // Alpha stays, since it is stored apart.
      const ground = shape.glyph.bytes.subarray(
        -pixelBytes(pixels),
        hasAlpha(pixels) ? -SAMPLE_BYTES[pixels.sample] : undefined,
      );
      for (const member of members) this.work.bytes.set(ground, pixels.address + member * pixelBytes(pixels));
    }
  }

  repeated(): Glyph[] {
    return [...this.shapes.values()].map(({ glyph }) => glyph).filter(({ places }) => places.length > 0);
  }

  private search(pixels: Raster, from: number, end: number): Sighting[] {
    const { width } = pixels;
    const keys = keysOf(this.work, pixels);
    const marks = new Int32Array(keys.length);
    const sightings: Sighting[] = [];
    this.visitsLeft = MAX.visitsPerPixel * keys.length;
    for (let y = Math.max(1, from); y < end && this.visitsLeft > 0; y++) {
      this.work.checkStop();
      for (let at = y * width + 1; at < (y + 1) * width - 1; at++) {
        // The first pixel of a shape has the ground to its left and all along the row above.
        const ground = keys[at - 1]!;
        if (keys[at] === ground || keys[at - width] !== ground || marks[at]! < 0) continue;
        if (keys[at - width - 1] !== ground || keys[at - width + 1] !== ground) continue;
        const members = this.trace(keys, marks, pixels, at);
        const sighting = members && members.length >= GLYPHS.leastPixels && this.recognise(pixels, members);
        if (!sighting) continue;
        for (const member of members) marks[member] = -1;
        if (sightings.push(sighting) === MAX.places) return sightings;
      }
    }
    return sightings;
  }

  /** Gives all that touches the first pixel and is not its ground, if that is small enough. */
  private trace(keys: Int32Array, marks: Int32Array, { width, height }: Size, first: number): number[] | undefined {
    const ground = keys[first - 1];
    const top = Math.floor(first / width);
    let left = first % width;
    let right = left;
    const members: number[] = [];
    const waiting = [first];
    marks[first] = first;
    while (waiting.length > 0) {
      const at = waiting.pop()!;
      const x = at % width;
      const y = (at - x) / width;
      left = Math.min(left, x);
      right = Math.max(right, x);
      this.visitsLeft--;
      const isAtEdge = x === 0 || x === width - 1 || y === height - 1;
      if (isAtEdge || at < first || y - top >= GLYPH_ROWS || right - left >= GLYPH_COLUMNS) return undefined;
      members.push(at);
      for (let row = at + width; row >= at - width; row -= width) {
        for (let next = row + 1; next >= row - 1; next--) {
          if (keys[next] === ground || marks[next] === first) continue;
          if (marks[next]! < 0) return undefined;
          marks[next] = first;
          waiting.push(next);
        }
      }
    }
    return members;
  }

  private recognise(pixels: Raster, members: number[]): Sighting | undefined {
    const size = pixelBytes(pixels);
    const columns = members.map((at) => at % pixels.width);
    const rows = members.map((at) => Math.floor(at / pixels.width));
    const corner: Point = [Math.min(...columns), rows[0]!];
    const width = Math.max(...columns) + 1 - corner[0];
    const height = Math.max(...rows) + 1 - corner[1];
    const source = this.work.bytes.subarray(pixels.address, rowAddress(pixels, pixels.height));
    const bytes = Buffer.alloc(
      (width * height + 1) * size,
      source.subarray((members[0]! - 1) * size, members[0]! * size),
    );
    const sampleBytes = SAMPLE_BYTES[pixels.sample];
    const colorBytes = hasAlpha(pixels) ? size - sampleBytes : size;
    let contrast = 0;
    members.forEach((at, index) => {
      const to = ((rows[index]! - corner[1]) * width + columns[index]! - corner[0]) * size;
      for (let byte = 0; byte < colorBytes; byte++) {
        const value = source[at * size + byte]!;
        if ((byte + 1) % sampleBytes === 0) contrast = Math.max(contrast, Math.abs(value - bytes[to + byte]!));
        bytes[to + byte] = value;
      }
    });
    // On a ground that does not show, the colour around a shape is the encoder's to choose.
    const isHidden = colorBytes < size && bytes.subarray(-sampleBytes).every((byte) => byte === 0);
    if (contrast < GLYPHS.leastContrast || isHidden) return undefined;
    const key = `${width}:${bytes.toString('latin1')}`;
    if (!this.shapes.has(key)) {
      if (this.rememberedBytes > MAX.rememberedBytes) return undefined;
      this.rememberedBytes += 2 * bytes.length + SHAPE_BYTES;
      this.shapes.set(key, { glyph: { width, height, bytes, places: [] }, seen: 0 });
    }
    const shape = this.shapes.get(key)!;
    shape.seen++;
    return { shape, members, corner };
  }
}
