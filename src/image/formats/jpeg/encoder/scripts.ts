// Which scans a file is written in.
import { LAST_COEFFICIENT, type ScanComponent, type ScanHeader } from '../decoder/scans.js';

/** Below this many pixels, each further scan's tables cost more than they save. */
const SMALL_PICTURE = 120_000;

/** The AC coefficients up to `split` go first and whole; the rest are sent `shift` bits short, and then refined. */
type Recipe = [split: number, shift: number];

const SPLITS = [0, 2, 5, 9, 14];
const SHIFTS = [0, 1, 2];

function scanComponent(index: number): ScanComponent {
  return { index, dcTable: Math.min(1, index), acTable: Math.min(1, index) };
}

function band(indices: number[], first: number, last: number, shift = 0, previousShift = 0): ScanHeader {
  return { components: indices.map(scanComponent), first, last, shift, previousShift };
}

function acScans(index: number, [split, shift]: Recipe): ScanHeader[] {
  const refinements = Array.from({ length: shift }, (_, step) =>
    band([index], split + 1, LAST_COEFFICIENT, shift - step - 1, shift - step),
  );
  return [
    ...(split > 0 ? [band([index], 1, split)] : []),
    band([index], split + 1, LAST_COEFFICIENT, shift),
    ...refinements,
  ];
}

/** All first passes come before any refinement, so that a partial file shows the most. */
function inOrder(dc: ScanHeader[], ac: ScanHeader[]): ScanHeader[] {
  const rank = ({ first, shift, previousShift }: ScanHeader): number => (previousShift > 0 ? 100 - shift : first);
  return [...dc, ...ac.sort((a, b) => rank(a) - rank(b))];
}

export function sequentialScan(indices: number[]): ScanHeader {
  return band(indices, 0, LAST_COEFFICIENT);
}

export function usualProgression(indices: number[], lumaIndex: number, pixels: number): ScanHeader[] {
  const recipeFor = (index: number): Recipe =>
    pixels < SMALL_PICTURE ? [index === lumaIndex ? 2 : 0, 0] : [2, index === lumaIndex ? 1 : 0];
  return inOrder(
    [band(indices, 0, 0)],
    indices.flatMap((index) => acScans(index, recipeFor(index))),
  );
}

/** Tries each recipe on each component. `measure` gives a scan's size. */
export function smallestProgression(indices: number[], measure: (scan: ScanHeader) => number): ScanHeader[] {
  const cheapest = (choices: ScanHeader[][]): ScanHeader[] =>
    choices
      .map((scans) => ({ scans, size: scans.reduce((sum, scan) => sum + measure(scan), 0) }))
      .reduce((best, choice) => (choice.size < best.size ? choice : best)).scans;
  const bestFor = (index: number): ScanHeader[] => {
    // The shift matters most, so it is chosen first, at the usual split.
    const shift = cheapest(SHIFTS.map((choice) => acScans(index, [2, choice])))[1]!.shift;
    return cheapest(SPLITS.map((split) => acScans(index, [split, shift])));
  };
  const dc = cheapest([[band(indices, 0, 0)], indices.map((index) => band([index], 0, 0))]);
  return inOrder(dc, indices.flatMap(bestFor));
}
