// Where a search starts: each format's usual quality for a score, from `pixelgate bench` on photographs.
import type { OutputFormat } from '../formats.js';
import type { Prior } from './search.js';

// prettier-ignore
export const PRIORS: Partial<Record<OutputFormat, Prior>> = {
  jpeg: [[30, 20], [50, 37], [60, 52], [70, 71], [80, 86], [85, 92], [90, 97], [93, 100]],
  webp: [[30, 15], [50, 40], [60, 60], [70, 78], [80, 89], [85, 95], [88, 100]],
  avif: [[30, 25], [50, 38], [60, 46], [70, 55], [80, 70], [85, 82], [90, 93], [94, 100]],
  jxl: [[30, 17], [50, 37], [60, 54], [70, 70], [80, 84], [85, 90], [90, 95], [95, 100]],
};
