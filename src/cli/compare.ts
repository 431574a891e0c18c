import type { Command } from 'commander';
import { comparisonSchema } from '../image/plan/comparison.js';
import type { Comparison } from '../operations/compare.js';
import { withService } from './batch.js';
import { addFlags } from './flags.js';
import { readInput } from './inputs.js';
import { exitCodeOf, problemOf, raiseExitCode } from './outcome.js';

function linesOf({ score, norm3, features = [] }: Comparison): (string | number)[] {
  return norm3 === undefined
    ? [score.toFixed(2), ...features]
    : [score.toFixed(4), `3-norm: ${norm3.toFixed(4)}`, ...features];
}

export function compareCommand(program: Command): void {
  const command = program
    .command('compare')
    .description('score how much one image looks like another')
    .argument('<reference>', 'a file, or - for standard input')
    .argument('<candidate>', 'a file of the same size in pixels');
  addFlags(command, comparisonSchema).action((reference: string, candidate: string, { json, ...options }) =>
    withService(
      () => ({ workers: 1 }),
      async (service) => {
        try {
          const comparison = await service.compare(
            await readInput(reference, service.settings),
            await readInput(candidate, service.settings),
            options,
          );
          console.log(json ? JSON.stringify(comparison) : linesOf(comparison).join('\n'));
        } catch (error) {
          if (!json) throw error;
          console.log(JSON.stringify({ error: problemOf(error) }));
          raiseExitCode(exitCodeOf(error));
        }
      },
    ),
  );
}
