import type { Command } from 'commander';
import { formatSize } from '../image/geometry.js';
import { optionsSchema } from '../image/plan/options.js';
import type { Probe } from '../image/plan/probe.js';
import { runBatch, withService } from './batch.js';
import { addFlags } from './flags.js';
import { listInputs, readInput } from './inputs.js';
import { Exit, raiseExitCode } from './outcome.js';

function summarise(probe: Probe): string {
  const { format, frames, bitDepth, hasAlpha, bytes, metadata, warnings, violations } = probe;
  const facts = [
    `${format} ${formatSize(probe)}`,
    frames > 1 && `${frames} frames`,
    `${bitDepth}-bit`,
    hasAlpha && 'alpha',
    metadata.gps && 'has a location',
    `${bytes} bytes`,
    ...warnings.map(({ code }) => code),
  ];
  return `${facts.filter(Boolean).join(', ')}; ${violations[0] ? `refused: ${violations[0].detail}` : 'accepted'}`;
}

export function probeCommand(program: Command): void {
  const command = program
    .command('probe')
    .description('describe images without decoding them')
    .argument('[inputs...]', 'files, folders, or - for standard input');
  addFlags(command, optionsSchema).action((paths: string[], { json, ...options }) =>
    withService(
      () => ({}),
      async (service) => {
        service.parse(options);
        await runBatch(await listInputs(paths), 1, { json, log: console.log }, async ({ path }) => {
          const probe = await service.probe(await readInput(path, service.settings), options);
          if (!probe.accepted) raiseExitCode(Exit.failed);
          return { json: probe, line: summarise(probe) };
        });
      },
    ),
  );
}
