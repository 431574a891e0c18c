// What the parts of a job that belong to no format hold at their peak.
import { frameBytes } from '../formats/costs.js';
import type { MemoryNeed } from '../formats/descriptor.js';
import { inputOf, outputOf } from '../formats/registry.js';
import { area, sameSize, UPRIGHT } from '../geometry.js';
import type { ImageInfo } from '../header/image-info.js';
import type { ComparisonMetric } from '../metric/names.js';
import { decodingCost } from './codec-costs.js';
import type { Limits } from './limits.js';
import type { Plan } from './plan.js';

/** About this many rows are on their way through the steps at once. */
const ROWS_IN_FLIGHT = 32;
const RGBA_FLOAT_BYTES = 16;
/** Three planes of floats take 12 bytes for each pixel, and their smaller scales a third more. */
const PYRAMID_BYTES_PER_PIXEL = 16;
/** A pyramid's rows have margins for the blur, of this many pixels in all. */
const PYRAMID_ROW_MARGIN = 32;
/** A picture that is not plain RGB is first copied as 16-bit RGBA. */
const RGBA16_BYTES = 8;
const RGB16_BYTES = 6;
/** This is a float for each pixel, and for each at half the size. */
const DISTANCE_MAP_BYTES_PER_PIXEL = 5;
/** The largest tile has 26 planes of 624 by 619 floats. */
const BUTTERAUGLI_TILE_BYTES = 26 * 624 * 619 * 4;

export function sumOf(needs: MemoryNeed[]): MemoryNeed {
  return needs.reduce((sum, need) => ({ heap: sum.heap + need.heap, outside: sum.outside + need.outside }));
}

export function stepsNeed(info: ImageInfo, plan: Plan): MemoryNeed {
  const { blur = 0, sharpen = 0 } = plan.options;
  const decodedWidth = info.isVector ? plan.resized.width : plan.source.width / plan.shrink;
  const widths = decodedWidth + Math.max(plan.canvas.width, plan.turned.width);
  const filterWidths = (Math.sign(blur) + Math.sign(sharpen)) * plan.placed.width;
  const isTurned = plan.orientation !== (inputOf(info).appliesOrientation ? info.orientation : UPRIGHT);
  const isSearched = !sameSize(plan.turned, plan.placed);
  // Turning and the search for a subject each hold the picture. Filters hold it too, or a second set of its planes.
  const uncutCopies = Number(isTurned) + Number(isSearched);
  const copies =
    uncutCopies * frameBytes({ ...plan, canvas: plan.turned }) +
    (Math.sign(blur) + Math.sign(sharpen)) * frameBytes(plan);
  return { heap: ROWS_IN_FLIGHT * RGBA_FLOAT_BYTES * (widths + filterWidths) + copies, outside: 0 };
}

/** A watermark is decoded first, and then held as 8-bit RGBA at the size that it has on the output. */
export function watermarkNeed({ watermark }: Plan, { watermarks }: Limits): MemoryNeed {
  if (!watermark) return { heap: 0, outside: 0 };
  const { info } = watermarks![watermark.index]!;
  const rows = ROWS_IN_FLIGHT * RGBA_FLOAT_BYTES * (info.width + watermark.placed.width);
  return sumOf([decodingCost(info), { heap: rows + 4 * area(watermark.placed), outside: 0 }]);
}

/** Both pictures are held, with a copy of each on a ground unless they are RGB. */
function butteraugliNeed(plan: Plan): MemoryNeed {
  const bytesPerPixel = DISTANCE_MAP_BYTES_PER_PIXEL + (plan.channels === 3 ? 0 : 2 * RGB16_BYTES);
  return { heap: 2 * frameBytes(plan) + bytesPerPixel * area(plan.canvas) + BUTTERAUGLI_TILE_BYTES, outside: 0 };
}

/** The candidate has one pyramid, and the reference has one for each background that it is put on. */
export function scoringNeed(plan: Plan, metric: ComparisonMetric): MemoryNeed {
  if (metric === 'butteraugli') return butteraugliNeed(plan);
  const hasAlpha = plan.channels % 2 === 0;
  const pyramids = hasAlpha && metric === 'ssimulacra2' ? 3 : 2;
  const bytesPerPixel = PYRAMID_BYTES_PER_PIXEL * pyramids + (plan.channels === 3 ? 0 : RGBA16_BYTES);
  const pixels = (plan.canvas.width + PYRAMID_ROW_MARGIN) * plan.canvas.height;
  return { heap: frameBytes(plan) + pixels * bytesPerPixel, outside: 0 };
}

/** A search holds the frames and its best results so far. To score a result, it decodes it. */
export function searchNeeds(plan: Plan): MemoryNeed[] {
  const { search } = outputOf(plan.format);
  if (!plan.searches || !search) return [];
  const frames = { heap: frameBytes(plan) * plan.frames.count, outside: frameBytes(plan) / 2 };
  if (plan.options.target === undefined) return [frames];
  const decoding = { heap: area(plan.canvas) * search.decodeBytesPerPixel, outside: 0 };
  return [frames, decoding, scoringNeed(plan, plan.options.metric)];
}
