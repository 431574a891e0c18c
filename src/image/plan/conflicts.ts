// Refuses options that are each valid, but cannot work together.
import { invalidOption } from '../../errors.js';
import type { Conflict, OutputPlan, OutputTraits } from '../formats/descriptor.js';
import { OUTPUT_FORMATS, outputOf, type OutputFormat } from '../formats/registry.js';
import { isGiven } from '../options/given.js';
import type { Options } from './options.js';

function formatsWith(trait: keyof OutputTraits): string {
  const names = OUTPUT_FORMATS.filter((format) => outputOf(format).traits[trait]);
  return `${names.slice(0, -1).join(', ')} or ${names.at(-1)}`;
}

export function findConflict(format: OutputFormat, plan: OutputPlan<Options>): Conflict<Options> | undefined {
  const { options } = plan;
  const output = outputOf(format);
  const conflicts: Conflict<Options>[] = [
    ['lossless', !output.traits.lossless, `be true for ${format}; choose ${formatsWith('lossless')}`],
    ['target', !output.traits.defaultQuality, `be used for ${format}; choose ${formatsWith('defaultQuality')}`],
    ['target', options.lossless || isGiven(options.quality), 'be given with quality or lossless'],
    [
      'quality',
      !Number.isInteger(options.quality) && !output.search?.takesFractions?.(plan),
      `have a fraction for ${format} with these options`,
    ],
    ...output.conflicts(plan),
  ];
  return conflicts.find(([option, holds, , isChosen = isGiven(options[option])]) => holds && isChosen);
}

export function checkConflicts(format: OutputFormat, plan: OutputPlan<Options>): void {
  const found = findConflict(format, plan);
  if (found) throw invalidOption(found[0], `cannot ${found[2]}`);
}
