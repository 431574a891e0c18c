// Says which renders anyone may order. They are few, so that the work which strangers can order for one image is bounded.
import type { Settings } from '../../../config/settings.js';
import type { Size } from '../../image/geometry.js';
import { settingName } from '../../image/plan/limits.js';
import type { Options } from '../../image/plan/options.js';
import type { Problem } from '../../problem.js';

const PUBLIC_QUALITIES = [50, 75, 80, 90];
const PUBLIC_FORMATS = ['auto', 'jpeg', 'webp', 'avif', 'png', 'gif', 'jxl'];
/** `fit` changes nothing without a height, but image components send it anyway. */
const PUBLIC_OPTIONS = ['width', 'format', 'quality', 'fit'];

/** Gives the reason why strangers may not ask for this render, if there is one. */
export function refusalOfPublicRender(
  given: string[],
  options: Options,
  { publicWidths }: Settings,
): Problem | undefined {
  const rules: [option: string, isAllowed: boolean, must: string][] = [
    ...given.map((name): [string, boolean, string] => [name, PUBLIC_OPTIONS.includes(name), 'be left out']),
    ['width', publicWidths.includes(options.width!), `be one of ${publicWidths.join(', ')}`],
    ['format', !options.format || PUBLIC_FORMATS.includes(options.format), `be one of ${PUBLIC_FORMATS.join(', ')}`],
    [
      'quality',
      !options.quality || PUBLIC_QUALITIES.includes(options.quality),
      `be one of ${PUBLIC_QUALITIES.join(', ')}`,
    ],
  ];
  const [option, , must] = rules.find(([, isAllowed]) => !isAllowed) ?? [];
  if (option === undefined) return undefined;
  const detail = `Without a key or a signature, option "${option}" must ${must}.`;
  return { code: 'forbidden', detail, option, setting: settingName('publicWidths') };
}

/** Whether only its size keeps a render from being public, and the operator has asked for such sizes to be rounded. */
export function isRoundable(given: string[], options: Options, settings: Settings): boolean {
  const others = given.filter((name) => name !== 'height');
  const atPublicWidth = { ...options, width: settings.publicWidths[0] };
  return settings.roundPublicWidths && !refusalOfPublicRender(others, atPublicWidth, settings);
}

/** Asks for the whole picture at the least public width that serves the box, or else at the greatest. */
export function roundToPublicWidth(options: Options, picture: Size, { publicWidths }: Settings): Options {
  const { width, height, fit } = options;
  const sides = [width, height && Math.round((height * picture.width) / picture.height)].filter(
    (side) => side !== undefined,
  );
  const fillsBox = sides.length > 0 && (fit === 'cover' || fit === 'fill');
  const needed = fillsBox ? Math.max(...sides) : Math.min(...sides);
  const rounded = Math.min(...publicWidths.filter((other) => other >= needed), Math.max(...publicWidths));
  return { ...options, width: rounded, height: undefined };
}
