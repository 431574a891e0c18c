// Where a search starts: each format's usual quality for a score, from `pixelgate bench` on photographs.
import type { OutputFormat } from '../formats/registry.js';
import type { Prior } from './search.js';

// prettier-ignore
export const PRIORS: Partial<Record<OutputFormat, Prior>> = {
    jpeg: [[48.5, 20], [60.8, 40], [67, 55], [72.7, 70], [77.4, 80], [83, 89], [86.4, 90], [90.9, 96], [94, 100]],
  webp: [[33.9, 20], [51.9, 40], [60.2, 55], [66.5, 70], [73.9, 80], [84, 90], [88.8, 96], [90, 100]],
  avif: [[8.9, 20], [47.1, 40], [67.7, 55], [79, 70], [83.8, 80], [88.9, 90], [92.2, 96], [94, 100]],
  jxl: [[35.2, 20], [53.7, 40], [62.4, 55], [71.8, 70], [77.8, 80], [86.4, 90], [91.6, 96], [95, 100]],
};
