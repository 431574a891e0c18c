// Codes one picture, group by group, as a frame and the frames that it refers to.
import type { Job } from '../../../codec/codec.js';
import { TileQueue } from '../../../codec/tile-queue.js';
import { intersect, translate, wholeOf, type Rect } from '../../../geometry.js';
import { collect } from '../../../raster/arrange.js';
import { frameOf, hasAlpha, packRaster, region, type Frame } from '../../../raster/raster.js';
import { longSideOf } from '../transforms.js';
import { bandsOf, type Band } from './bands.js';
import { GLYPH_ROWS, GlyphFinder } from './features/glyphs.js';
import { Grain } from './features/noise.js';
import { writePatches } from './features/patches.js';
import { fitSplines, writeSplines } from './features/splines.js';
import { spotsNear, spotsOf, type Spots } from './features/spots.js';
import { FieldWriter, type Bits } from './field-writer.js';
import type { CodedFrame } from './frame-header.js';
import { gaborishOf } from './gaborish.js';
import { areasOf, GROUP_PIXELS, MARGIN, widened } from '../grid.js';
import type { CodedGroup, Group, GroupCoder, GroupTask } from './group.js';
import { modularSections } from './modular/sections.js';
import { filterSigmaOf, unitsOf } from './modular/squeeze.js';
import { VarDctFrame } from './vardct/sections.js';

/** A token holds no longer step from one patch to the next. */
const MAX_SIDE_FOR_PATCHES = 2 ** 17;

export type FrameJob = Pick<Job, 'work' | 'helpers'>;

/** Yields each group of a band, with its place in the frame. Idle workers take some. */
function* codeBand(
  band: Band,
  frame: Frame,
  spots: Spots,
  coder: GroupCoder,
  job: FrameJob,
): Generator<[CodedGroup, Rect]> {
  const height = Math.min(GROUP_PIXELS, frame.height - band.groupTop);
  const rects = areasOf({ width: frame.width, height }, GROUP_PIXELS).map((rect) => translate(rect, 0, band.groupTop));
  const groupOf = (index: number): Group => {
    const rect = translate(rects[index]!, 0, -band.top);
    const outer = intersect(widened(rect, MARGIN), wholeOf(band.pixels));
    const pixels = region(band.pixels, outer);
    return { pixels, rect: translate(rect, -outer.left, -outer.top), spots: spotsNear(spots, rects[index]!) };
  };
  const taskOf = (index: number): GroupTask => {
    const group = groupOf(index);
    return { ...group, pixels: packRaster(job.work, group.pixels), settings: coder.settings };
  };
  const queue = new TileQueue<GroupTask, CodedGroup>(
    job.helpers,
    { kind: 'encode', format: 'jxl' },
    rects.length,
    taskOf,
  );
  for (const [index, rect] of rects.entries()) {
    for (const own of queue.ownWorkUntil(index)) queue.keep(own, coder.code(groupOf(own)));
    yield [queue.take(index), rect];
  }
}

/** `rect` is where the picture lies in the image. The last of the frames is the one that is shown. */
export function encodeFrame(given: Frame, rect: Rect, coder: GroupCoder, job: FrameJob): CodedFrame[] {
  const { work } = job;
  const { tools, light } = coder.settings;
  // A curve's colours must be known before any group that it crosses is coded.
  using whole = tools.curves.length > 0 ? collect(work, given) : undefined;
  const splines = whole ? fitSplines(coder.planes, whole, tools.curves, light) : [];
  const spots = spotsOf(splines);
  const pixels = whole ? frameOf(whole) : given;
  const finder = tools.patches && longSideOf(rect) <= MAX_SIDE_FOR_PATCHES ? new GlyphFinder(work) : undefined;
  const grain = new Grain(tools, rect);
  using blocks = tools.modular ? undefined : new VarDctFrame(work, pixels, tools, light);
  const streams: Bits[] = [];
  for (const band of bandsOf(work, pixels, finder ? GLYPH_ROWS : 0)) {
    finder?.liftFrom(band);
    for (const [group, place] of codeBand(band, pixels, spots, coder, job)) {
      blocks?.add(group.blocks!, place);
      if (group.modular) streams.push(group.modular);
      if (group.grain) grain.add(group.grain);
    }
  }

  const global = new FieldWriter();
  const glyphs = finder?.repeated() ?? [];
  const frames = glyphs.length > 0 ? [writePatches(global, glyphs, pixels, coder)] : [];
  if (splines.length > 0) writeSplines(work, global, splines, tools.coding);
  const noise = grain.write(global);
  if (blocks && tools.lfFrame) frames.push(blocks.frameOfMeans(hasAlpha(pixels)));
  const flags = { noise, patches: glyphs.length > 0, splines: splines.length > 0, lfFrame: tools.lfFrame };
  const shown: CodedFrame = {
    type: 'regular',
    rect,
    modular: tools.modular,
    flags: { ...flags, unsmoothedMeans: !tools.smoothsMeans },
    shifts: tools.shifts,
    gaborish: gaborishOf(tools),
    filterPasses: tools.filterPasses,
    filterSigma: filterSigmaOf(tools),
    sections: blocks?.sections(global, streams) ?? modularSections(work, global, rect, unitsOf(tools, light), streams),
  };
  return [...frames, shown];
}
