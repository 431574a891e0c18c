// What our encoder does at each effort, and how single options change that.
import { parseCurves, type Curve } from './curves.js';
import { distanceOf } from './distance.js';
import type { JxlOptions } from './options.js';
import { isSmall, longSideOf, PLAIN, TRANSFORMS, type Transform } from './transforms.js';

/** Each tool is used from this effort on. */
const FROM_EFFORT = {
  edgeFilter: 2,
  chromaContexts: 3,
  ans: 4,
  orders: 4,
  gaborish: 5,
  search: 5,
  smallTransforms: 6,
  sharpness: 6,
  pixelLoss: 6,
  patches: 7,
  lz77: 7,
  largestTransforms: 7,
  optimalLz77: 9,
};
const ITERATIONS: Record<number, number> = { 8: 1, 9: 2, 10: 4 };
/** Each tool is left out from this decoding speed on. */
const FROM_SPEED = { lastFilterPass: 1, edgeFilter: 2, smoothing: 3, largeTransforms: 4, ans: 4, patches: 4 };
/** From each of these distances on, the edge-preserving filter makes one more pass. */
const FILTER_DISTANCES = [0.7, 1.5, 4];
/** Each pass brings the bits of the levels from its shift up that no earlier pass did. */
const SHIFTS = { single: [0], quantized: [1, 0], full: [2, 1, 0] };

/** This is plain data, since it goes with each group to whichever worker codes that. */
export interface Tools {
  distance: number;
  modular: boolean;
  /** The search chooses among these. With `forced` there is no search, and 8x8 fills in where that does not fit. */
  transforms: Transform[];
  forced: Transform | undefined;
  pixelLoss: boolean;
  errorDiffusion: boolean;
  iterations: number;
  gaborish: boolean;
  filterPasses: number;
  choosesSharpness: boolean;
  smoothsMeans: boolean;
  coding: { usesAns: boolean; lz77: NonNullable<JxlOptions['jxl.lz77']> };
  /** Whether X and B have contexts of their own. */
  separatesChroma: boolean;
  hasOwnOrders: boolean;
  shifts: number[];
  lfFrame: boolean;
  patches: boolean;
  curves: Curve[];
  noise: boolean;
  denoise: boolean;
  photonIso: number;
}

function transformsOf(options: JxlOptions, maxSide: number, hasSmall: boolean): Transform[] {
  const name = options['jxl.transform'];
  if (name) return [...new Set([PLAIN, TRANSFORMS[name]])];
  const longest = options['jxl.maxTransform'] ?? maxSide;
  // The pixels' loss only judges between transforms, so asking for it must leave a choice.
  const withSmall = hasSmall || (longest === PLAIN.width && !!options['jxl.pixelLoss']);
  return Object.values(TRANSFORMS).filter((each) => longSideOf(each) <= longest && (withSmall || !isSmall(each)));
}

export function toolsOf(options: JxlOptions, quality: number | undefined): Tools {
  const distance = options['jxl.distance'] ?? distanceOf(quality!);
  const effort = options['jxl.effort'];
  const has = (tool: keyof typeof FROM_EFFORT): boolean => effort >= FROM_EFFORT[tool];
  const keeps = (tool: keyof typeof FROM_SPEED): boolean => options['jxl.decodingSpeed'] < FROM_SPEED[tool];
  const modular = options['jxl.modular'] ?? false;
  const maxSide = !has('search') || !keeps('largeTransforms') ? 8 : has('largestTransforms') ? 64 : 32;
  const usualPasses = FILTER_DISTANCES.filter((least) => distance >= least).length - Number(!keeps('lastFilterPass'));
  const filterPasses = options['jxl.epf'] ?? (has('edgeFilter') && keeps('edgeFilter') ? Math.max(0, usualPasses) : 0);
  const lz77 = has('optimalLz77') ? 'optimal' : has('lz77') ? 'greedy' : 'off';
  return {
    distance,
    modular,
    transforms: transformsOf(options, maxSide, has('smallTransforms') && keeps('largeTransforms')),
    forced: options['jxl.transform'] && TRANSFORMS[options['jxl.transform']],
    pixelLoss: options['jxl.pixelLoss'] ?? has('pixelLoss'),
    errorDiffusion: options['jxl.errorDiffusion'] ?? false,
    iterations: options['jxl.iterations'] ?? ITERATIONS[effort] ?? 0,
    gaborish: options['jxl.gaborish'] ?? (has('gaborish') && keeps('smoothing') && !modular),
    filterPasses,
    choosesSharpness: has('sharpness') && filterPasses > 0,
    smoothsMeans: keeps('smoothing'),
    coding: { usesAns: options['jxl.ans'] ?? (has('ans') && keeps('ans')), lz77: options['jxl.lz77'] ?? lz77 },
    separatesChroma: has('chromaContexts'),
    hasOwnOrders: has('orders'),
    shifts: SHIFTS[options['jxl.progressive'] ?? 'single'],
    lfFrame: options['jxl.lfFrame'] ?? false,
    patches: options['jxl.patches'] ?? (has('patches') && keeps('patches')),
    curves: options['jxl.splines'] ? parseCurves(options['jxl.splines'])! : [],
    noise: options['jxl.noise'] ?? false,
    denoise: options['jxl.denoise'] ?? false,
    photonIso: options['jxl.photonNoise'] ?? 0,
  };
}

export function searchesTransforms({ transforms, forced }: Tools): boolean {
  return transforms.length > 1 && !forced;
}

/** Whether an animation's later frames may hold only what changed. These tools work on whole frames alone. */
export function storesChanges({ lfFrame, curves, noise, photonIso }: Tools): boolean {
  return !lfFrame && curves.length === 0 && !noise && photonIso === 0;
}
