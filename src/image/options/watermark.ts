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
    .describe('A file in PIXELGATE_WATERMARKS, with or without its extension.'),
  'watermark.position': oneOf(WATERMARK_POSITIONS, COMPASS)
    .optional()
    .describe('Where it goes; by default `bottom-right`.'),
  'watermark.opacity': decimal(0, 1).optional().describe('By default 1.'),
  'watermark.scale': decimal(0.01, 1)
    .optional()
    .describe("It is fitted inside this share of the output's sides. By default it keeps its size, if that fits."),
};
