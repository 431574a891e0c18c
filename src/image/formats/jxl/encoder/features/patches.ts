// Stores glyphs once, in a frame that is not shown, and lists where a decoder is to add each (ISO/IEC 18181-1, K.3).
import { wholeOf, type Rect, type Size } from '../../../../geometry.js';
import {
  allocateRaster,
  hasAlpha,
  pixelBytes,
  rowAddress,
  shapeOf,
  type Raster,
  type Shape,
} from '../../../../raster/raster.js';
import type { Workspace } from '../../../../kernels/workspace.js';
import { writeWholeStream } from '../entropy/entropy-coder.js';
import { TokenList } from '../entropy/tokens.js';
import { packSigned, type FieldWriter } from '../field-writer.js';
import { Slot, type CodedFrame } from '../frame-header.js';
import { GROUP_PIXELS } from '../../grid.js';
import type { GroupCoder } from '../group.js';
import { channelOf, eitherSign, type Channel, type Model } from '../modular/model.js';
import { helperSections, unitsNear } from '../modular/sections.js';
import { Predictor, Property } from '../modular/tree.js';
import { PLANE_SCALES, planeOf, ROW_FLOATS } from '../planes.js';
import { PATCHES } from '../tuning.js';
import { loadXyb } from '../xyb.js';
import type { Glyph } from './glyphs.js';

const Context = { count: 0, slot: 1, size: 2, source: 3, place: 4, blending: 5, offset: 6, uses: 7 } as const;
const CONTEXTS = 10;
const Blending = { none: 0, add: 2 } as const;
/** A step of B is this many of Y. */
const BLUE_MULTIPLE = 2;

function modelOf(channel: number, multiplier: number): Model {
  const steps = eitherSign([0, 3, 12].map((size) => size * multiplier));
  const before: Model['axes'] =
    channel > 0 ? [[Property.previousErrorSize, [0, 2, 8]]] : [[Property.northLessNorthEast, eitherSign([0, 6])]];
  return {
    predictor: Predictor.gradient,
    multiplier,
    axes: [
      [Property.westLessNorthWest, steps],
      [Property.northWestLessNorth, steps],
      [Property.west, [-1, 0]],
      ...before,
    ],
  };
}

/** Lays the glyphs out on shelves, from the tallest down, and gives where each is. */
function arrange(glyphs: Glyph[]): { rects: Rect[]; size: Size } {
  const size = { width: 0, height: 0 };
  let left = Infinity;
  let top = 0;
  const rects = glyphs.map(({ width, height }) => {
    if (left + width > GROUP_PIXELS) [left, top] = [0, size.height];
    size.width = Math.max(size.width, (left += width));
    size.height = Math.max(size.height, top + height);
    return { left: left - width, top, width, height };
  });
  return { rects, size };
}

function drawSheet(
  work: Workspace,
  shape: Shape,
  glyphs: Glyph[],
  rects: Rect[],
  isGround: boolean,
): Raster & Disposable {
  const sheet = allocateRaster(work, shape);
  const size = pixelBytes(shape);
  glyphs.forEach(({ width, height, bytes }, index) => {
    const { left, top } = rects[index]!;
    const ground = Buffer.alloc(width * size, bytes.subarray(-size));
    for (let y = 0; y < height; y++) {
      const row = isGround ? ground : bytes.subarray(y * width * size, (y + 1) * width * size);
      work.bytes.set(row, rowAddress(sheet, top + y) + left * size);
    }
  });
  return sheet;
}

/** The frame holds how each glyph differs from its ground. */
function frameOfGlyphs(glyphs: Glyph[], rects: Rect[], shape: Shape, { planes, settings }: GroupCoder): CodedFrame {
  const { work, floats } = planes;
  const { tools, light } = settings;
  using inks = drawSheet(work, shape, glyphs, rects, false);
  using grounds = drawSheet(work, shape, glyphs, rects, true);
  const [luma, red] = PATCHES.steps.map((step) => step * tools.distance ** PATCHES.power);
  const units = unitsNear(luma!, red!);
  const multiples = [1, 1, BLUE_MULTIPLE];
  const channelsOf = (rect: Rect): Channel[] => {
    const groundPicture = loadXyb(planes, grounds, rect, 0, light);
    const starts = units.map((_, channel) => planeOf(groundPicture, channel) / 4);
    const bare = starts.map((start) => floats.slice(start, start + rect.height * ROW_FLOATS));
    loadXyb(planes, inks, rect, 0, light);
    return units.map((unit, channel) => {
      const result = channelOf(rect);
      const step = unit * PLANE_SCALES[channel]! * multiples[channel]!;
      for (let at = 0; at < result.samples.length; at++) {
        const place = Math.floor(at / rect.width) * ROW_FLOATS + (at % rect.width);
        result.samples[at] =
          multiples[channel]! * Math.round((floats[starts[channel]! + place]! - bare[channel]![place]!) / step);
      }
      return result;
    });
  };
  const models = multiples.map((multiple, channel) => modelOf(channel, multiple));
  const sections = helperSections(
    work,
    { size: shape, units, models, hasAlpha: hasAlpha(shape) },
    tools.coding,
    channelsOf,
  );
  return { type: 'reference', rect: wholeOf(shape), modular: true, sections };
}

/** Writes the list of patches, and gives the frame that must come before the one that has the list. */
export function writePatches(writer: FieldWriter, found: Glyph[], picture: Shape, coder: GroupCoder): CodedFrame {
  const glyphs = found.toSorted((a, b) => b.height - a.height || b.width - a.width);
  const { rects, size } = arrange(glyphs);
  const tokens = new TokenList().add(Context.count, glyphs.length);
  glyphs.forEach(({ width, height, places }, index) => {
    tokens
      .add(Context.slot, Slot.patches)
      .add(Context.source, rects[index]!.left)
      .add(Context.source, rects[index]!.top);
    tokens
      .add(Context.size, width - 1)
      .add(Context.size, height - 1)
      .add(Context.uses, places.length - 1);
    places.forEach((place, use) => {
      const before = places[use - 1];
      place.forEach((value, axis) =>
        before ? tokens.add(Context.offset, packSigned(value - before[axis]!)) : tokens.add(Context.place, value),
      );
      tokens.add(Context.blending, Blending.add);
      if (hasAlpha(picture)) tokens.add(Context.blending, Blending.none);
    });
  });
  writeWholeStream(coder.planes.work, writer, tokens, CONTEXTS, coder.settings.tools.coding);
  return frameOfGlyphs(glyphs, rects, shapeOf(picture, size), coder);
}
