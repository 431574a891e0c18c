export interface Size {
  width: number;
  height: number;
}

export interface Rect extends Size {
  left: number;
  top: number;
}

/** The eight ways to turn and mirror a picture, numbered as in EXIF. */
export type Orientation = 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8;

/** An orientation as three moves, made in this order. */
export interface Moves {
  transpose: boolean;
  mirrorX: boolean;
  mirrorY: boolean;
}

export const NOWHERE: Rect = { left: 0, top: 0, width: 0, height: 0 };

export const UPRIGHT = 1;
export const MIRROR_LEFT_RIGHT = 2;
export const MIRROR_TOP_BOTTOM = 4;
export const CLOCKWISE = { 0: 1, 90: 6, 180: 3, 270: 8 } as const;

export function movesOf(orientation: Orientation): Moves {
  const corner = (orientation - 1) % 4;
  return { transpose: orientation > 4, mirrorX: corner === 1 || corner === 2, mirrorY: corner >= 2 };
}

function orientationOf({ transpose, mirrorX, mirrorY }: Moves): Orientation {
  const corner = mirrorY ? (mirrorX ? 2 : 3) : mirrorX ? 1 : 0;
  return (1 + corner + (transpose ? 4 : 0)) as Orientation;
}

export function isOrientation(value: number): value is Orientation {
  return Number.isInteger(value) && value >= 1 && value <= 8;
}

/** Gives the one orientation that does what these do in turn. */
export function compose(...orientations: Orientation[]): Orientation {
  return orientations.reduce<Orientation>((sofar, next) => {
    const a = movesOf(sofar);
    const b = movesOf(next);
    return orientationOf({
      transpose: a.transpose !== b.transpose,
      mirrorX: (b.transpose ? a.mirrorY : a.mirrorX) !== b.mirrorX,
      mirrorY: (b.transpose ? a.mirrorX : a.mirrorY) !== b.mirrorY,
    });
  }, UPRIGHT);
}

export function invert(orientation: Orientation): Orientation {
  return orientation === 6 ? 8 : orientation === 8 ? 6 : orientation;
}

export function orientSize({ width, height }: Size, orientation: Orientation): Size {
  return orientation > 4 ? { width: height, height: width } : { width, height };
}

/** Gives the place where `rect` lands when the picture that it lies in is oriented. */
export function orientRect(rect: Rect, picture: Size, orientation: Orientation): Rect {
  const { transpose, mirrorX, mirrorY } = movesOf(orientation);
  const size = orientSize(rect, orientation);
  const bounds = orientSize(picture, orientation);
  const [left, top] = transpose ? [rect.top, rect.left] : [rect.left, rect.top];
  return {
    left: mirrorX ? bounds.width - left - size.width : left,
    top: mirrorY ? bounds.height - top - size.height : top,
    ...size,
  };
}

/** A place on a picture, as shares of its width and height from the top left. */
export interface Focus {
  x: number;
  y: number;
}

/** Sides are rounded to whole pixels, so those of the smaller one may be off by one. */
export function hasSameShape(large: Size, small: Size): boolean {
  return Math.abs(small.width * large.height - small.height * large.width) <= Math.max(large.width, large.height);
}

export function area({ width, height }: Size): number {
  return width * height;
}

/** Divides both sides, and rounds up. */
export function dividedUp({ width, height }: Size, divisor: number): Size {
  return { width: Math.ceil(width / divisor), height: Math.ceil(height / divisor) };
}

export function sameSize(a: Size, b: Size): boolean {
  return a.width === b.width && a.height === b.height;
}

export function wholeOf({ width, height }: Size): Rect {
  return { left: 0, top: 0, width, height };
}

export function translate(rect: Rect, right: number, down: number): Rect {
  return { left: rect.left + right, top: rect.top + down, width: rect.width, height: rect.height };
}

export function fitsWithin(rect: Rect, bounds: Size): boolean {
  const { left, top, width, height } = rect;
  return left >= 0 && top >= 0 && left + width <= bounds.width && top + height <= bounds.height;
}

/** The common part; its area is zero where there is none. */
export function intersect(a: Rect, b: Rect): Rect {
  const left = Math.max(a.left, b.left);
  const top = Math.max(a.top, b.top);
  return {
    left,
    top,
    width: Math.max(0, Math.min(a.left + a.width, b.left + b.width) - left),
    height: Math.max(0, Math.min(a.top + a.height, b.top + b.height) - top),
  };
}

/** The smallest rectangle that holds both. An empty one takes no room, wherever it lies. */
export function union(a: Rect, b: Rect): Rect {
  if (area(a) === 0 || area(b) === 0) return area(a) === 0 ? b : a;
  const left = Math.min(a.left, b.left);
  const top = Math.min(a.top, b.top);
  return {
    left,
    top,
    width: Math.max(a.left + a.width, b.left + b.width) - left,
    height: Math.max(a.top + a.height, b.top + b.height) - top,
  };
}

export function formatSize({ width, height }: Size): string {
  return `${width}x${height}`;
}
