// The planes of a coded picture. Samples of more than 8 bits lie in the high bits of 16, so levels are alike at any depth.
import type { Rect, Size } from '../../geometry.js';
import type { Workspace } from '../../kernels/workspace.js';
import { allocatePlane } from '../../raster/planes.js';
import type { Raster } from '../../raster/raster.js';
import { chromaUnit } from './parser/video/nal.js';
import { CHROMA_FORMATS, type StreamHeader } from './parser/video/syntax.js';

export type PlaneFormat = Pick<StreamHeader, 'chroma' | 'bitDepth'>;

/** Holds luma alone, or luma, Cb and Cr. */
export interface HeldPlanes extends Disposable {
  planes: Raster[];
}

/** The planes of `rect`, which begins on a whole chroma sample. */
export interface Band {
  planes: Raster[];
  rect: Rect;
}

/** Gives, for each plane, the luma samples that one of its own stands for. */
export function unitsOf({ chroma }: PlaneFormat): Size[] {
  const luma = { width: 1, height: 1 };
  const unit = chromaUnit(CHROMA_FORMATS.indexOf(chroma));
  return chroma === '4:0:0' ? [luma] : [luma, unit, unit];
}

/** Gives the samples of a plane that a rectangle of the picture touches. */
export function samplesUnder({ left, top, width, height }: Rect, unit: Size): Rect {
  const x = Math.floor(left / unit.width);
  const y = Math.floor(top / unit.height);
  const right = Math.ceil((left + width) / unit.width);
  return { left: x, top: y, width: right - x, height: Math.ceil((top + height) / unit.height) - y };
}

export function holding(planes: (Raster & Disposable)[]): HeldPlanes {
  return { planes, [Symbol.dispose]: () => planes.forEach((plane) => plane[Symbol.dispose]()) };
}

export function allocatePlanes(work: Workspace, format: PlaneFormat, { width, height }: Size): HeldPlanes {
  const whole = { left: 0, top: 0, width, height };
  const sample = format.bitDepth > 8 ? 'u16' : 'u8';
  return holding(unitsOf(format).map((unit) => allocatePlane(work, samplesUnder(whole, unit), sample)));
}

/** Gives `held` to the caller once `write` has filled it, and frees it if that fails. */
export function filled(held: HeldPlanes, write: (planes: Raster[]) => void): HeldPlanes {
  try {
    write(held.planes);
    return held;
  } catch (error) {
    held[Symbol.dispose]();
    throw error;
  }
}
