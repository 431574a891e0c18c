// Steps that move pixels without changing them.
import {
  intersect,
  movesOf,
  orientRect,
  orientSize,
  sameSize,
  translate,
  UPRIGHT,
  wholeOf,
  type Orientation,
  type Rect,
  type Size,
} from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';
import type { Color } from './convert.js';
import {
  allocateRaster,
  allocateStrip,
  frameOf,
  hasAlpha,
  makeFrame,
  pixelBytes,
  region,
  rowAddress,
  rowBytes,
  rowsOf,
  SAMPLE_BYTES,
  shapeOf,
  type Frame,
  type PixelFormat,
  type Raster,
} from './raster.js';

type Point = Pick<Rect, 'left' | 'top'>;

/** Yields each strip with the row at which it starts. */
export function* placedStrips(frame: Frame): Generator<[strip: Raster, top: number]> {
  let top = 0;
  for (const strip of frame.strips) {
    yield [strip, top];
    top += strip.height;
  }
}

export function crop(frame: Frame, rect: Rect): Frame {
  if (sameSize(frame, rect)) return frame;
  return makeFrame(shapeOf(frame, { width: rect.width, height: rect.height }), function* () {
    // Rows below the crop are still asked for: damage there must not go unseen.
    for (const [strip, top] of placedStrips(frame)) {
      const part = intersect(translate(rect, 0, -top), wholeOf(strip));
      if (part.height > 0) yield region(strip, part);
    }
  });
}

export function copyRaster(work: Workspace, from: Raster, to: Raster): void {
  const length = rowBytes(from);
  for (let y = 0; y < from.height; y++)
    work.bytes.copyWithin(rowAddress(to, y), rowAddress(from, y), rowAddress(from, y) + length);
}

/** Draws a frame of the canvas's format with its corner at `at`, clipped to the canvas. */
export function paste(work: Workspace, frame: Frame, canvas: Raster, at: Point, blend = false): void {
  for (const [strip, top] of placedStrips(frame)) {
    work.checkStop();
    const place = intersect(translate(wholeOf(strip), at.left, at.top + top), wholeOf(canvas));
    if (place.width === 0) continue;
    const from = region(strip, translate(place, -at.left, -at.top - top));
    const to = region(canvas, place);
    if (!blend || !hasAlpha(canvas)) copyRaster(work, from, to);
    else {
      for (let y = 0; y < from.height; y++) {
        work.kernels.blendOver(
          rowAddress(from, y),
          rowAddress(to, y),
          from.width,
          from.channels,
          SAMPLE_BYTES[from.sample],
        );
      }
    }
  }
}

/** Collects the whole frame into one raster. */
export function collect(work: Workspace, frame: Frame): Raster & Disposable {
  const raster = allocateRaster(work, frame);
  paste(work, frame, raster, { left: 0, top: 0 });
  return raster;
}

export interface FillingRaster extends Raster, Disposable {
  /** Reads the frame until the raster has this many rows. For the last row, that is to the frame's very end. */
  fillTo(rows: number): void;
}

/** Collects a frame as its rows are asked for, so that work can begin on the top before the rest is decoded. */
export function collectOnDemand(work: Workspace, frame: Frame): FillingRaster {
  const raster = allocateRaster(work, frame);
  const strips = frame.strips[Symbol.iterator]();
  let filled = 0;
  return {
    ...raster,
    fillTo(rows) {
      while (filled < rows || rows >= raster.height) {
        const next = strips.next();
        if (next.done) return;
        copyRaster(work, next.value, rowsOf(raster, filled, next.value.height));
        filled += next.value.height;
      }
    },
    [Symbol.dispose]() {
      strips.return?.();
      raster[Symbol.dispose]();
    },
  };
}

function encodeColor([red, green, blue, alpha]: Color, format: PixelFormat): ArrayBufferView {
  const samples = [...(format.channels < 3 ? [red] : [red, green, blue]), alpha];
  if (format.sample === 'f32') return Float32Array.from(samples);
  return format.sample === 'u8'
    ? Uint8Array.from(samples, (value) => Math.round(value * 0xff))
    : Uint16Array.from(samples, (value) => Math.round(value * 0xffff));
}

export function fill(work: Workspace, raster: Raster, color: Color): void {
  using pixel = work.place(encodeColor(color, raster));
  const size = pixelBytes(raster);
  work.kernels.copyPixels(pixel.address, 0, 0, raster.address, size, raster.stride, raster.width, raster.height, size);
}

/** Writes `from` into `to`, which has its oriented size. */
export function copyOriented(work: Workspace, from: Raster, to: Raster, orientation: Orientation): void {
  const { transpose, mirrorX, mirrorY } = movesOf(orientation);
  const size = pixelBytes(from);
  const corner = rowAddress(to, mirrorY ? to.height - 1 : 0) + (mirrorX ? (to.width - 1) * size : 0);
  const across = mirrorX ? -size : size;
  const down = mirrorY ? -to.stride : to.stride;
  const [fromAcross, fromDown] = transpose ? [from.stride, size] : [size, from.stride];
  work.kernels.copyPixels(from.address, fromAcross, fromDown, corner, across, down, to.width, to.height, size);
}

export function orient(work: Workspace, frame: Frame, orientation: Orientation): Frame {
  if (orientation === UPRIGHT) return frame;
  const shape = shapeOf(frame, orientSize(frame, orientation));
  return makeFrame(shape, function* () {
    using canvas = allocateRaster(work, shape);
    for (const [strip, top] of placedStrips(frame)) {
      copyOriented(
        work,
        strip,
        region(canvas, orientRect(translate(wholeOf(strip), 0, top), frame, orientation)),
        orientation,
      );
    }
    yield* frameOf(canvas).strips;
  });
}

/** Strips of one colour, `rows` rows in all. */
export function* plainRows(work: Workspace, shape: Size & PixelFormat, rows: number, color: Color): Generator<Raster> {
  if (rows <= 0) return;
  using strip = allocateStrip(work, shape);
  fill(work, strip, color);
  for (let left = rows; left > 0; left -= strip.height) yield rowsOf(strip, 0, Math.min(left, strip.height));
}

export function pad(work: Workspace, frame: Frame, canvas: Size, at: Point, color: Color): Frame {
  if (sameSize(frame, canvas)) return frame;
  const shape = shapeOf(frame, canvas);
  return makeFrame(shape, function* () {
    yield* plainRows(work, shape, at.top, color);
    using output = allocateStrip(work, shape);
    fill(work, output, color);
    for (const strip of frame.strips) {
      for (let top = 0; top < strip.height; top += output.height) {
        const part = rowsOf(strip, top, Math.min(output.height, strip.height - top));
        copyRaster(work, part, region(output, translate(wholeOf(part), at.left, 0)));
        yield rowsOf(output, 0, part.height);
      }
    }
    yield* plainRows(work, shape, canvas.height - at.top - frame.height, color);
  });
}
