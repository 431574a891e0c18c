import { statSync } from 'node:fs';
import { extname, join, resolve, sep } from 'node:path';
import type { Command } from 'commander';
import { extensionOf, type OutputFormat } from '../image/formats/registry.js';
import { formatSize } from '../image/geometry.js';
import { optionsSchema } from '../image/plan/options.js';
import { runBatch, withService } from './batch.js';
import { addFlags } from './flags.js';
import { listInputs, readInput, STANDARD_STREAM, type Input } from './inputs.js';
import { UsageError } from './outcome.js';
import { Outputs } from './outputs.js';

function stemOf({ relativePath }: Input): string {
  return relativePath.slice(0, relativePath.length - extname(relativePath).length);
}

/** `a.heic` becomes `a.webp`; but beside an `a.jpg`, `a.heic.webp`. */
function namer(folder: string, inputs: Input[]): (input: Input, format: OutputFormat) => string {
  const counts = new Map<string, number>();
  for (const stem of inputs.map((input) => stemOf(input).toLowerCase())) counts.set(stem, (counts.get(stem) ?? 0) + 1);
  return (input, format) =>
    join(
      folder,
      `${counts.get(stemOf(input).toLowerCase())! > 1 ? input.relativePath : stemOf(input)}.${extensionOf(format)}`,
    );
}

/** What an earlier run wrote into a subfolder of the input is not taken in again. */
function withoutEarlierOutput(inputs: Input[], paths: string[], output: string): Input[] {
  const isInside = (path: string): boolean => (resolve(path) + sep).startsWith(resolve(output) + sep);
  return paths.some(isInside) ? inputs : inputs.filter(({ path }) => !isInside(path));
}

async function transcodeAll(
  paths: string[],
  { json, output = STANDARD_STREAM, ...given }: { json?: boolean; output?: string; format?: string },
): Promise<void> {
  const isPiped = output === STANDARD_STREAM;
  const listed = await listInputs(paths);
  const inputs = isPiped ? listed : withoutEarlierOutput(listed, paths, output);
  const isBatch = inputs.length > 1 || listed[0]!.isFromFolder;
  if (isPiped && (isBatch || process.stdout.isTTY))
    throw new UsageError(`Name ${isBatch ? 'a folder' : 'a file'} for the output with -o.`);
  const isFolder =
    !isPiped && (isBatch || /[\\/]$/.test(output) || !!statSync(output, { throwIfNoEntry: false })?.isDirectory());
  const extension = isFolder ? '' : extname(output).slice(1);
  const options = { ...given, format: given.format ?? (extension || undefined) };
  const outputs = new Outputs(listed);
  const nameOf = namer(output, inputs);

  await withService(
    ({ workers }) => ({ workers: Math.min(workers, Math.max(2, inputs.length)) }),
    async (service) => {
      service.parse(options);
      await runBatch(
        inputs,
        service.settings.workers,
        { json, log: isPiped ? console.error : console.log },
        async (input) => {
          const { bytes, ...result } = await service.transcode(await readInput(input.path, service.settings), options);
          const path = isFolder ? nameOf(input, result.format) : output;
          if (isPiped) process.stdout.write(bytes);
          else await outputs.write(path, bytes);
          const facts = [
            `${result.format} ${formatSize(result)}`,
            `${bytes.length} bytes`,
            result.score !== undefined && `score ${result.score.toFixed(2)}`,
            ...result.warnings,
          ];
          return {
            json: { output: path, ...result, bytes: bytes.length },
            line: `wrote ${isPiped ? 'standard output' : path} (${facts.filter(Boolean).join(', ')})`,
          };
        },
      );
    },
  );
}

export function transcodeCommand(program: Command): void {
  const command = program
    .command('transcode')
    .description('make clean images')
    .argument('[inputs...]', 'files, folders, or - for standard input')
    .option(
      '-o, --output <path>',
      'A file, whose extension gives the format; a folder; or - for standard output, the default.',
    );
  addFlags(command, optionsSchema).action(transcodeAll);
}
