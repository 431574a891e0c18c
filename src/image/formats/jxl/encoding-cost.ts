// What writing a JPEG XL takes, in our encoder and in libjxl.
import { area } from '../../geometry.js';
import { frameBytes, heldFrameBytes, libvipsBlock, MIB, outputBytes } from '../costs.js';
import type { EncodingCost, OutputPlan, TileGrid } from '../descriptor.js';
import { coverOf } from './curves.js';
import { searchesTransforms, storesChanges, toolsOf, type Tools } from './efforts.js';
import { GROUP_PIXELS, MARGIN } from './grid.js';
import { usesOwnEncoder, type JxlOptions } from './options.js';

type Plan = OutputPlan<JxlOptions>;

/** The first entry is for effort 1. */
const LIBJXL_MS = { lossy: 85, lossless: [60, 130, 400, 600, 850, 1000, 2500, 6000, 9000, 15_000] };
/** libjxl holds this much to encode, as measured. */
const LIBJXL = { fixedBytes: 200 * MIB, bytesPerPixel: 45 };

/** Ours holds one group as floats, a band of rows as they came, and of the rest only the levels that are not zero. */
const OWN = { fixedBytes: 2 * MIB, refiningBytes: 10 * MIB, bandRows: 320, outsideBytesPerPixel: 1 };
/** At a distance of 1, a photograph's packed levels take about this much. They fall with this power of it. */
const PACKED_BYTES_PER_PIXEL = { varblocks: 0.25, levels: 1.3, power: 0.65 };
/** The search for patches keeps two numbers for each pixel of a band, and the shapes that it has seen. */
const PATCHES = { fixedBytes: 6 * MIB, bytesPerBandPixel: 8 };
// prettier-ignore
const OWN_MS = {
  base: 45, transform: 15, sharpness: 120, iteration: 250, patches: 40, alpha: 40, grain: 40, modular: 300, curveCover: 15,
  lz77: { off: 0, runs: 50, greedy: 100, optimal: 300 },
};
/** Below this many milliseconds, sharing groups out gains less than it costs. */
const LEAST_SHARED_MS = 100;
const MEGAPIXEL = 1e6;

export function isForOwnEncoder({ options, quality }: Plan): boolean {
  return usesOwnEncoder(options, quality !== undefined);
}

function ownMsPerMegapixel(plan: Plan, tools: Tools): number {
  const searching = searchesTransforms(tools) ? OWN_MS.transform * tools.transforms.length : 0;
  const refining = OWN_MS.sharpness * Number(tools.choosesSharpness) + OWN_MS.iteration * tools.iterations;
  return (
    OWN_MS.base +
    (tools.modular ? OWN_MS.modular : searching + refining) +
    OWN_MS.lz77[tools.coding.lz77] * tools.shifts.length +
    OWN_MS.patches * Number(tools.patches) +
    OWN_MS.alpha * Number(plan.channels % 2 === 0) +
    OWN_MS.grain * (Number(tools.noise) + Number(tools.denoise)) +
    (OWN_MS.curveCover * coverOf(tools.curves)) / area(plan.canvas)
  );
}

function ownCost(plan: Plan): EncodingCost {
  const { canvas, options } = plan;
  const tools = toolsOf(plan.options, plan.quality);
  const { varblocks, levels, power } = PACKED_BYTES_PER_PIXEL;
  const packed = tools.modular ? 0 : (varblocks + levels / tools.distance ** power) * area(canvas);
  const bandShare = Math.min(1, OWN.bandRows / canvas.height);
  const holdsFrames = tools.curves.length > 0 || (plan.frames.count > 1 && storesChanges(tools));
  const refining = tools.choosesSharpness || tools.iterations > 0 || tools.pixelLoss ? OWN.refiningBytes : 0;
  const patches = tools.patches ? PATCHES.fixedBytes + PATCHES.bytesPerBandPixel * bandShare * area(canvas) : 0;
  return {
    heap: OWN.fixedBytes + refining + bandShare * frameBytes(plan) + packed + (holdsFrames ? heldFrameBytes(plan) : 0),
    outside: OWN.outsideBytesPerPixel * area(canvas) + patches + outputBytes(plan),
    // A search for a score decodes each trial.
    usesLibvips: options.target !== undefined,
    msPerMegapixel: ownMsPerMegapixel(plan, tools),
  };
}

export function encodingCost(plan: Plan): EncodingCost {
  if (isForOwnEncoder(plan)) return ownCost(plan);
  const allFrames = libvipsBlock(frameBytes(plan) * plan.frames.count);
  return {
    heap: LIBJXL.fixedBytes + allFrames + LIBJXL.bytesPerPixel * area(plan.canvas),
    outside: outputBytes(plan),
    usesLibvips: true,
    msPerMegapixel: plan.quality === undefined ? LIBJXL_MS.lossless[plan.options['jxl.effort'] - 1]! : LIBJXL_MS.lossy,
  };
}

/** Groups are shared out a row at a time, so no more workers can help than there are groups in a row. */
export function sharedGroups(plan: Plan): TileGrid | undefined {
  const columns = Math.ceil(plan.canvas.width / GROUP_PIXELS);
  if (!isForOwnEncoder(plan) || columns < 2) return undefined;
  const ms = (ownMsPerMegapixel(plan, toolsOf(plan.options, plan.quality)) * area(plan.canvas)) / MEGAPIXEL;
  const side = GROUP_PIXELS + 2 * MARGIN;
  return ms < LEAST_SHARED_MS ? undefined : { width: side, height: side, columns, rows: 1 };
}
