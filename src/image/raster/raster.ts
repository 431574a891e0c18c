import { discard } from '../../discard.js';
import type { Rect, Size } from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';

/** Float samples run from 0 to 1. */
export type SampleType = 'u8' | 'u16' | 'f32';

/** One channel is grey, two add alpha, three are RGB, four add alpha. Alpha is never premultiplied. */
export interface PixelFormat {
  channels: number;
  sample: SampleType;
}

export type Shape = Size & PixelFormat;

/** Interleaved pixels in the workspace. */
export interface Raster extends Shape {
  address: number;
  /** The stride is the number of bytes from one row to the next. */
  stride: number;
}

/** A picture as full-width strips from the top down. It can be read once, and a strip lasts until the next is asked for. */
export interface Frame extends Shape {
  strips: Iterable<Raster>;
  /** A frame of an animation may have this, from the second on. Read either it or `strips`. */
  update?: Update;
}

/** Says where a frame differs from the one before it, and gives any part of it without the work for the rest. */
export interface Update {
  /** Nothing outside this has changed. It may be empty. */
  changed: Rect;
  /** `rect` is not empty, and lies within the frame. */
  read(rect: Rect): Frame;
}

/** Planar YCbCr as JPEG defines it: three one-channel, 8-bit rasters. The last two may be subsampled. */
export type Planes = [luma: Raster, blue: Raster, red: Raster];

export const SAMPLE_BYTES: Record<SampleType, number> = { u8: 1, u16: 2, f32: 4 };
/** Small enough to stay in the processor's cache from one step to the next. */
const STRIP_BYTES = 128 * 1024;

export function pixelBytes({ channels, sample }: PixelFormat): number {
  return channels * SAMPLE_BYTES[sample];
}

export function rowBytes(shape: Shape): number {
  return shape.width * pixelBytes(shape);
}

export function hasAlpha({ channels }: PixelFormat): boolean {
  return channels % 2 === 0;
}

export function shapeOf({ width, height, channels, sample }: Shape, changes: Partial<Shape> = {}): Shape {
  return { width, height, channels, sample, ...changes };
}

export function rowAddress(raster: Raster, y: number): number {
  return raster.address + y * raster.stride;
}

export function rowOf(work: Workspace, raster: Raster, y: number): Uint8Array {
  return work.bytes.subarray(rowAddress(raster, y), rowAddress(raster, y) + rowBytes(raster));
}

export function samplesAt(
  work: Workspace,
  sample: SampleType,
  address: number,
  count: number,
): Uint8Array | Uint16Array | Float32Array {
  const { buffer } = work.bytes;
  if (sample === 'u8') return new Uint8Array(buffer, address, count);
  return sample === 'u16' ? new Uint16Array(buffer, address, count) : new Float32Array(buffer, address, count);
}

/** An address is good until the next one is asked for. */
export function* rowAddresses(frame: Frame): Generator<number> {
  for (const strip of frame.strips) for (let y = 0; y < strip.height; y++) yield rowAddress(strip, y);
}

/** Gives all the bytes of a raster that has no gaps between its rows. */
export function bytesOf(work: Workspace, raster: Raster): Uint8Array {
  return work.bytes.subarray(raster.address, rowAddress(raster, raster.height));
}

/** Gives a view of part of a raster, without copying. */
export function region(raster: Raster, { left, top, width, height }: Rect): Raster {
  const { channels, sample, stride } = raster;
  return { width, height, channels, sample, stride, address: rowAddress(raster, top) + left * pixelBytes(raster) };
}

export function rowsOf(raster: Raster, top: number, height: number): Raster {
  return region(raster, { left: 0, top, width: raster.width, height });
}

export function allocateRaster(work: Workspace, shape: Shape): Raster & Disposable {
  const stride = rowBytes(shape);
  const block = work.allocate(stride * shape.height);
  return { ...shapeOf(shape), stride, address: block.address, [Symbol.dispose]: block[Symbol.dispose] };
}

function stripHeight(shape: Shape): number {
  return Math.max(1, Math.min(shape.height, Math.floor(STRIP_BYTES / rowBytes(shape))));
}

export function allocateStrip(work: Workspace, shape: Shape): Raster & Disposable {
  return allocateRaster(work, shapeOf(shape, { height: stripHeight(shape) }));
}

export function makeFrame(shape: Shape, strips: () => Iterable<Raster>): Frame {
  return { width: shape.width, height: shape.height, channels: shape.channels, sample: shape.sample, strips: strips() };
}

/** Presents a whole raster as a frame. */
export function frameOf(raster: Raster): Frame {
  return makeFrame(raster, function* () {
    const step = stripHeight(raster);
    for (let top = 0; top < raster.height; top += step) yield rowsOf(raster, top, Math.min(step, raster.height - top));
  });
}

/** Creates a frame whose rows `write` makes one at a time. */
export function frameFromRows(work: Workspace, shape: Shape, write: (row: Uint8Array, y: number) => void): Frame {
  return makeFrame(shape, function* () {
    using strip = allocateStrip(work, shape);
    let filled = 0;
    try {
      for (let y = 0; y < shape.height; y++) {
        write(rowOf(work, strip, filled), y);
        if (++filled < strip.height && y < shape.height - 1) continue;
        yield rowsOf(strip, 0, filled);
        filled = 0;
      }
    } catch (error) {
      // The rows before the damage are what `integrity=recover` keeps.
      if (filled > 0) yield rowsOf(strip, 0, filled);
      throw error;
    }
  });
}

/** A raster outside the workspace, as it goes to another worker. */
export interface PackedRaster extends Shape {
  bytes: Uint8Array<ArrayBuffer>;
}

export function packRaster(work: Workspace, raster: Raster): PackedRaster {
  const bytes = new Uint8Array(rowBytes(raster) * raster.height);
  for (let y = 0; y < raster.height; y++) bytes.set(rowOf(work, raster, y), y * rowBytes(raster));
  return { ...shapeOf(raster), bytes };
}

/** Copies `packed` into the workspace. It cannot be used again afterwards. */
export function unpackRaster(work: Workspace, packed: PackedRaster): Raster & Disposable {
  const raster = allocateRaster(work, packed);
  bytesOf(work, raster).set(packed.bytes);
  discard([packed.bytes.buffer]);
  return raster;
}
