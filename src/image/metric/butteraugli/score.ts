// Butteraugli for pictures of any pixel format.
import type { Workspace } from '../../kernels/workspace.js';
import { hasAlpha, type Raster } from '../../raster/raster.js';
import { meanOffsetOfPictures } from '../levels.js';
import { onGround, type Score } from '../scorer.js';
import { DistanceMap } from './butteraugli.js';

const BLACK_AND_WHITE = [0, 1];

/** Unlike the other metrics' scores, this one is a distance: 0 is the same picture, and more is worse. */
export function butteraugli(work: Workspace, reference: Raster, candidate: Raster): Score & { norm3: number } {
  using map = new DistanceMap(work, reference);
  let meanOffset: number[] | undefined;
  for (const ground of hasAlpha(reference) || hasAlpha(candidate) ? BLACK_AND_WHITE : [undefined]) {
    using a = onGround(work, reference, ground);
    using b = onGround(work, candidate, ground);
    map.add(a, b);
    meanOffset ??= meanOffsetOfPictures(work, a, b);
  }
  const { distance, norms, norm3 } = map.pool();
  return { score: distance, rawDistance: distance, norm3, features: norms, meanOffset };
}
