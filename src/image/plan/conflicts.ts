// Options that are each valid, but cannot work together.
import { invalidOption } from '../../errors.js';
import { OUTPUT_TRAITS } from '../formats/registry.js';
import type { Options } from './options.js';
import type { Plan } from './plan.js';
import { isOddGrid } from '../formats/avif/tiles.js';

type Name = keyof Options;
/** If the option is given and the condition holds, it `cannot ...`. */
type Conflict = [option: Name, condition: boolean, why: string];

/** The JPEG XL options that only the second encoder has. */
const JXL_TUNING: Name[] = [
  'jxl.modular',
  'jxl.gaborish',
  'jxl.epf',
  'jxl.photonNoise',
  'jxl.lfFrame',
  'jxl.progressive',
];

function isGiven(options: Options, name: Name): boolean {
  // Turning the smoothing filter off is as much a choice as turning it on.
  return options[name] !== undefined && (options[name] !== false || name === 'jxl.gaborish');
}

export function tunesJxl(options: Options): boolean {
  return JXL_TUNING.some((name) => isGiven(options, name));
}

function jpegConflicts({ options, channels }: Plan, setsQuality: boolean): Conflict[] {
  const color = options['jpeg.color'];
  const subsampling = options['jpeg.subsampling'];
  const hasWideSteps = options['jpeg.customTables']?.flat().some((step) => step > 255) ?? false;
  return [
    ['jpeg.distance', setsQuality, 'be given with quality, target or maxBytes'],
    ['jpeg.distance', options['jpeg.effort'] === 0, "be given with jpeg.effort=0, which has libjpeg's quality scale"],
    [
      'jpeg.customTables',
      setsQuality || isGiven(options, 'jpeg.distance') || isGiven(options, 'jpeg.tables'),
      'be given with quality, target, maxBytes, jpeg.distance or jpeg.tables',
    ],
    [
      'jpeg.customTables',
      hasWideSteps && options['jpeg.forceBaseline'],
      'hold steps over 255 unless jpeg.forceBaseline=false',
    ],
    [
      'jpeg.progressive',
      options['jpeg.huffman'] === 'standard',
      'be true with jpeg.huffman=standard, whose tables have no codes for it',
    ],
    [
      'jpeg.tables',
      color === 'gray' || (color === 'xyb' && options['jpeg.tables'] === 2),
      'be set: grey has one table, and XYB three',
    ],
    ['jpeg.subsampling', color === 'gray', 'be set for grey, which has no chroma'],
    ['jpeg.subsampling', color === 'xyb' && (subsampling === '422' || subsampling === '440'), 'be 422 or 440 for XYB'],
    [
      'jpeg.sharpChroma',
      color === 'gray' || color === 'xyb' || subsampling === '444',
      'be true where YCbCr is not subsampled',
    ],
    ['jpeg.deringing', color === 'xyb', 'be true for XYB, in which white is not clipped'],
    ['jpeg.color', color === 'xyb' && options['jpeg.effort'] === 0, 'be xyb with jpeg.effort=0'],
    [
      'jpeg.color',
      options.color === 'keep' && (color === 'xyb' || (color === 'gray' && channels > 1)),
      `be ${color} with color=keep`,
    ],
  ];
}

function jxlConflicts({ options, frames, keepColor }: Plan, setsQuality: boolean): Conflict[] {
  const onlyVarDct: Name[] = ['jxl.lfFrame', 'jxl.progressive'];
  const onlyLossy: Name[] = ['jxl.gaborish', 'jxl.epf', 'jxl.photonNoise'];
  return [
    ['jxl.distance', setsQuality || options.lossless, 'be given with quality, target, maxBytes or lossless'],
    ...JXL_TUNING.map((name): Conflict => [
      name,
      frames.count > 1 || keepColor !== 'none',
      'be used for an animation, or with color=keep',
    ]),
    ...onlyVarDct.map((name): Conflict => [
      name,
      options.lossless || !!options['jxl.modular'],
      'be used with lossless or jxl.modular',
    ]),
    ...onlyLossy.map((name): Conflict => [name, options.lossless, 'be used with lossless']),
  ];
}

export function checkConflicts(plan: Plan): void {
  const { options, format } = plan;
  const traits = OUTPUT_TRAITS[format];
  const setsQuality = (['quality', 'target', 'maxBytes'] as const).some((name) => isGiven(options, name));
  const own: Partial<Record<string, () => Conflict[]>> = {
    jpeg: () => jpegConflicts(plan, setsQuality),
    jxl: () => jxlConflicts(plan, setsQuality),
    png: () => [
      [
        'png.palette',
        options.lossless || plan.bitDepth > 8 || plan.frames.count > 1,
        'be true with lossless, more than 8 bits, or an animation',
      ],
    ],
    avif: () => [
      ['avif.subsampling', options.lossless && options['avif.subsampling'] === '420', 'be 420 with lossless'],
      [
        'avif.subsampling',
        options['avif.subsampling'] === '420' && isOddGrid(plan.canvas, options['avif.tiles']),
        'be 420 with avif.tiles when a side of the output is odd',
      ],
      ['avif.alphaQuality', options.lossless, 'be given with lossless'],
    ],
    webp: () => [
      ['webp.alphaQuality', options.lossless && options['webp.alphaQuality'] < 100, 'be under 100 with lossless'],
    ],
  };
  const conflicts: Conflict[] = [
    ['lossless', !traits.lossless, `be true for ${format}; choose png, webp, avif, jxl or qoi`],
    ['target', !traits.defaultQuality, `be used for ${format}; choose jpeg, webp, avif or jxl`],
    ['target', options.lossless || isGiven(options, 'quality'), 'be given with quality or lossless'],
    ...(own[format]?.() ?? []),
  ];
  const [option, , why] = conflicts.find(([name, holds]) => holds && isGiven(options, name)) ?? [];
  if (option) throw invalidOption(option, `cannot ${why}`);
}
