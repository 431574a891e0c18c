// Turns the options, which speak of the upright image, into steps on the stored one, so that it is shrunk before it is turned.
import { invalidOption } from '../../errors.js';
import {
  CLOCKWISE,
  compose,
  fitsWithin,
  formatSize,
  invert,
  MIRROR_LEFT_RIGHT,
  MIRROR_TOP_BOTTOM,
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
import type { Options } from './options.js';

export interface Geometry {
  /** The part of the stored picture that is used. */
  source: Rect;
  /** What that part is resampled to, still as stored. */
  resized: Size;
  orientation: Orientation;
  /** This is its size once it is oriented. It is larger than `placed` only if the pixels are to decide what is kept. */
  turned: Size;
  /** This is the size of the output. */
  canvas: Size;
  /** Where the oriented picture lies on the canvas. */
  placed: Rect;
}

/** `position` names a side or a corner, as in `top-left`. Along an axis that it does not name, `inner` is centred. */
export function align(inner: Size, outer: Size, position: string): Rect {
  const along = (room: number, start: string, end: string): number =>
    position.includes(start) ? 0 : position.includes(end) ? room : Math.floor(room / 2);
  return {
    left: along(outer.width - inner.width, 'left', 'right'),
    top: along(outer.height - inner.height, 'top', 'bottom'),
    ...inner,
  };
}

function scaled({ width, height }: Size, across: number, down = across): Size {
  return { width: Math.max(1, Math.round(width * across)), height: Math.max(1, Math.round(height * down)) };
}

/** Centres `inner` on a point, as far as it can go without leaving `outer`. */
function centerOn(point: Rect, inner: Size, outer: Size): Rect {
  const along = (center: number, side: number, room: number): number =>
    Math.max(0, Math.min(room - side, Math.round(center - side / 2)));
  return {
    left: along(point.left, inner.width, outer.width),
    top: along(point.top, inner.height, outer.height),
    ...inner,
  };
}

/** Fits a picture that is already the right way up. `focus` is a point on it, in pixels. */
function fit(picture: Size, options: Options, focus?: Rect): { used: Rect; size: Size; canvas: Size; uncut?: Size } {
  const { position } = options;
  const [width, height] = [options.width, options.height].map(
    (side) => side && Math.max(1, Math.round(side * options.dpr)),
  );
  const most = options.enlarge ? Infinity : 1;
  const across = (width ?? Infinity) / picture.width;
  const down = (height ?? Infinity) / picture.height;
  const inside = scaled(picture, width || height ? Math.min(across, down, most) : 1);
  if (!width || !height || options.fit === 'inside') return { used: wholeOf(picture), size: inside, canvas: inside };
  if (options.fit === 'contain') return { used: wholeOf(picture), size: inside, canvas: { width, height } };
  if (options.fit === 'fill') {
    const size = scaled(picture, Math.min(across, most), Math.min(down, most));
    return { used: wholeOf(picture), size, canvas: size };
  }
  // A source that is too small keeps the shape that was asked for, at the largest size that it can fill.
  const scale = Math.max(across, down);
  const seen = scaled({ width, height }, 1 / scale);
  const size = scale > most ? seen : { width, height };
  const kept = { width: Math.min(seen.width, picture.width), height: Math.min(seen.height, picture.height) };
  if (position === 'smart' && !focus && !sameSize(kept, picture)) {
    const uncut = {
      width: Math.round((size.width * picture.width) / kept.width),
      height: Math.round((size.height * picture.height) / kept.height),
    };
    return { used: wholeOf(picture), size, canvas: size, uncut };
  }
  const used = focus ? centerOn(focus, kept, picture) : align(kept, picture, position);
  return { used, size, canvas: size };
}

export function planGeometry(
  stored: Size & { isVector?: boolean },
  storedOrientation: Orientation,
  options: Options,
): Geometry {
  const toUpright = options.orient === 'auto' ? storedOrientation : UPRIGHT;
  const upright = orientSize(stored, toUpright);
  const crop = options.crop ?? wholeOf(upright);
  if (!fitsWithin(crop, upright))
    throw invalidOption('crop', `must lie within the upright image, which is ${formatSize(upright)}`);

  const turn = compose(
    CLOCKWISE[options.rotate],
    options.flip ? MIRROR_TOP_BOTTOM : UPRIGHT,
    options.flop ? MIRROR_LEFT_RIGHT : UPRIGHT,
  );
  const orientation = compose(toUpright, turn);
  const turnedCrop = orientRect(crop, upright, turn);
  const point = options.focus && {
    left: options.focus.x * upright.width,
    top: options.focus.y * upright.height,
    width: 0,
    height: 0,
  };
  const focus = point && translate(orientRect(point, upright, turn), -turnedCrop.left, -turnedCrop.top);
  const {
    used,
    size,
    canvas,
    uncut = size,
  } = fit(
    { width: turnedCrop.width, height: turnedCrop.height },
    { ...options, enlarge: options.enlarge ?? stored.isVector },
    focus,
  );
  return {
    source: orientRect(
      translate(used, turnedCrop.left, turnedCrop.top),
      orientSize(upright, turn),
      invert(orientation),
    ),
    resized: orientSize(uncut, orientation),
    orientation,
    turned: uncut,
    canvas,
    placed: align(size, canvas, options.position),
  };
}
