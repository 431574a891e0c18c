// ISO/IEC 18181-1, annex G: a frame's first section, read only as far as the transforms of its modular channels.
import type { Budget } from '../../../bytes/budget.js';
import { EntropyStream, readClusters } from './entropy.js';
import { F16_BITS, type FieldReader, type U32Coding } from './fields.js';
import type { FrameHeader } from './frame-header.js';

const Feature = { noise: 0x01, patches: 0x02, splines: 0x10 } as const;
const Transform = { color: 0, squeeze: 2 } as const;
// prettier-ignore
const PatchContext = {
  kinds: 0, frame: 1, size: 2, source: 3, position: 4, blendMode: 5, offset: 6, copies: 7, alpha: 8, clamp: 9, count: 10,
} as const;
const PatchBlendMode = { multiply: 3, firstWithAlpha: 4 } as const;
const SplineContext = { adjustment: 0, start: 1, splines: 2, points: 3, point: 4, dct: 5, count: 6 } as const;
/** A spline has 32 coefficients for each of three colours and for its width. */
const SPLINE_COEFFICIENTS = 4 * 32;
const TreeContext = { split: 0, property: 1, firstOfLeaf: 2, count: 6 } as const;
const NOISE_BITS = 8 * 10;
const WEIGHTED_PREDICTOR_BITS = 7 * 5 + 4 * 4;
/** These are the three channels by the thirteen orders of coefficients. */
const BLOCK_KINDS = 3 * 13;
// prettier-ignore
const Coding = {
  globalScale: [[1, 11], [2049, 11], [4097, 12], [8193, 16]],
  meanStep: [16, [1, 5], [1, 8], [1, 16]],
  meanThreshold: [[0, 4], [16, 8], [272, 16], [65808, 32]],
  stepThreshold: [[0, 2], [4, 3], [12, 5], [44, 8]],
  colorFactor: [84, 256, [2, 8], [258, 16]],
  transforms: [0, 1, [2, 4], [18, 8]],
  firstChannel: [[0, 3], [8, 6], [72, 10], [1096, 13]],
  colorTransform: [6, [0, 2], [2, 4], [10, 6]],
  paletteChannels: [1, 3, 4, [1, 13]],
  paletteColors: [[0, 8], [256, 10], [1280, 12], [5376, 16]],
  paletteDeltas: [0, [1, 8], [257, 10], [1281, 16]],
} satisfies Record<string, U32Coding>;

function skipValues(stream: EntropyStream, context: number, count: number): void {
  for (; count > 0; count--) stream.read(context);
}

function skipPatches(f: FieldReader, extraChannels: number, budget: Budget): void {
  const stream = new EntropyStream(f, PatchContext.count, budget);
  for (let kinds = stream.read(PatchContext.kinds); kinds > 0; kinds--) {
    stream.read(PatchContext.frame);
    skipValues(stream, PatchContext.source, 2);
    skipValues(stream, PatchContext.size, 2);
    for (let copy = 0, last = stream.read(PatchContext.copies); copy <= last; copy++) {
      skipValues(stream, copy === 0 ? PatchContext.position : PatchContext.offset, 2);
      for (let channel = 0; channel <= extraChannels; channel++) {
        const mode = stream.read(PatchContext.blendMode);
        if (mode >= PatchBlendMode.firstWithAlpha && extraChannels > 1) stream.read(PatchContext.alpha);
        if (mode >= PatchBlendMode.multiply) stream.read(PatchContext.clamp);
      }
    }
  }
  stream.expectEnd();
}

function skipSplines(f: FieldReader, budget: Budget): void {
  const stream = new EntropyStream(f, SplineContext.count, budget);
  const splines = stream.read(SplineContext.splines) + 1;
  skipValues(stream, SplineContext.start, 2 * splines);
  stream.read(SplineContext.adjustment);
  for (let spline = 0; spline < splines; spline++) {
    skipValues(stream, SplineContext.point, 2 * stream.read(SplineContext.points));
    skipValues(stream, SplineContext.dct, SPLINE_COEFFICIENTS);
  }
  stream.expectEnd();
}

/** Passes the quantiser, the contexts of blocks, and the correlation of chroma with luma. */
function skipVarDct(f: FieldReader, budget: Budget): void {
  f.u32(Coding.globalScale);
  f.u32(Coding.meanStep);
  if (!f.flag()) {
    let contexts = BLOCK_KINDS;
    for (const coding of [Coding.meanThreshold, Coding.meanThreshold, Coding.meanThreshold, Coding.stepThreshold]) {
      const thresholds = f.bits(4);
      for (let i = 0; i < thresholds; i++) f.u32(coding);
      contexts *= thresholds + 1;
    }
    budget.spend(contexts);
    readClusters(f, contexts, budget);
  }
  if (f.flag()) return;
  f.u32(Coding.colorFactor);
  f.skip(2 * F16_BITS + 2 * 8); // the base correlations, and the factors of the means
}

/** Passes the tree, and the codes that its leaves choose between. */
function skipTree(f: FieldReader, budget: Budget): void {
  const stream = new EntropyStream(f, TreeContext.count, budget);
  let leaves = 0;
  for (let waiting = 1; waiting > 0; waiting--) {
    if (stream.read(TreeContext.property) > 0) {
      stream.read(TreeContext.split);
      waiting += 2;
    } else {
      for (let context: number = TreeContext.firstOfLeaf; context < TreeContext.count; context++) stream.read(context);
      leaves++;
    }
  }
  stream.expectEnd();
  new EntropyStream(f, leaves, budget, { hasData: false });
}

/** Says whether the frame's modular channels, of which it must have some, are halved again and again ("squeezed"). */
export function readIsSqueezed(f: FieldReader, frame: FrameHeader, extraChannels: number, budget: Budget): boolean {
  if (frame.flags & Feature.patches) skipPatches(f, extraChannels, budget);
  if (frame.flags & Feature.splines) skipSplines(f, budget);
  if (frame.flags & Feature.noise) f.skip(NOISE_BITS);
  if (!f.flag()) f.skip(3 * F16_BITS); // the steps of the means
  if (!frame.modular) skipVarDct(f, budget);
  if (f.flag()) skipTree(f, budget);
  f.skip(1); // use_global_tree
  if (!f.flag()) f.skip(WEIGHTED_PREDICTOR_BITS);
  for (let left = f.u32(Coding.transforms); left > 0; left--) {
    const transform = f.bits(2);
    if (transform >= Transform.squeeze) return transform === Transform.squeeze;
    f.u32(Coding.firstChannel);
    if (transform === Transform.color) f.u32(Coding.colorTransform);
    else {
      for (const coding of [Coding.paletteChannels, Coding.paletteColors, Coding.paletteDeltas]) f.u32(coding);
      f.skip(4); // d_pred
    }
  }
  return false;
}
