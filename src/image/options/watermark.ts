import { decimal, fromExactText, oneOf } from './values.js';

const CORNERS = ['top-left', 'top-right', 'bottom-left', 'bottom-right'] as const;

const WATERMARK_POSITIONS = ['center', 'top', 'right', 'bottom', 'left', ...CORNERS] as const;

/** sharp and imgproxy name these by the compass. */
// prettier-ignore
const COMPASS = {
  centre: 'center', north: 'top', east: 'right', south: 'bottom', west: 'left',
  northwest: 'top-left', northeast: 'top-right', southwest: 'bottom-left', southeast: 'bottom-right',
} as const;

export const watermarkOptions = {
  'watermark.name': fromExactText("a watermark's name", (text) => text.trim().normalize().toLowerCase() || undefined)
    .optional()
    .describe('Adds this file from PIXELGATE_WATERMARKS as a watermark. Its extension may be left out.'),
  'watermark.position': oneOf(WATERMARK_POSITIONS, COMPASS)
    .optional()
    .describe('Where the watermark goes. By default it is at the `bottom-right`.'),
  'watermark.opacity': decimal(0, 1)
    .optional()
    .describe('How opaque the watermark is. By default it is 1, which is fully opaque.'),
  'watermark.scale': decimal(0.01, 1)
    .optional()
    .describe(
      "Fits the watermark inside this share of the output's sides. By default it keeps its size, if that fits.",
    ),
};
