import { join } from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { extensionOf } from '../../image/formats/registry.js';
import { METRIC_NAMES } from '../../image/metric/names.js';
import type { LocalService } from '../../operations/local-service.js';
import { mapWithProgress, withService } from '../batch.js';
import { listInputs, readInput, type Input } from '../inputs.js';
import { Exit, exitCodeOf, messageOf, printable, problemOf, raiseExitCode } from '../outcome.js';
import { Outputs } from '../outputs.js';
import { AS_PIXELS, measure, summarise, type Sample } from './measure.js';
import { plotOf } from './plot.js';
import { parseSpecs, SPEC_HELP, type CodecSpec } from './specs.js';
import { tableOf } from './table.js';

const DEFAULT_CODECS = 'jpeg,webp,avif,jxl';

interface Flags {
  codec?: string[];
  repetitions: number;
  threads: number;
  metric: string;
  save?: string;
  plot?: string;
  json?: boolean;
}

type Result = { file: string; spec: CodecSpec } & ({ sample: Sample } | { error: unknown });

function count(text: string): number {
  if (!/^[1-9]\d{0,2}$/.test(text)) throw new InvalidArgumentError('It must be a whole number from 1 to 999.');
  return Number(text);
}

async function benchImage(
  service: LocalService,
  input: Input,
  specs: CodecSpec[],
  flags: Flags,
  outputs: Outputs,
): Promise<Result[]> {
  const file = input.path;
  // Every codec is given the same upright sRGB pixels.
  const original = readInput(file, service.settings).then((bytes) => service.transcode(bytes, AS_PIXELS));
  const results: Result[] = [];
  for (const spec of specs) {
    try {
      const { sample, compressed, decoded } = await measure(service, await original, spec, flags);
      const stem = flags.save && join(flags.save, `${input.relativePath}.${spec.name.replace(/[^\w.=-]/g, '_')}`);
      if (stem) await outputs.write(`${stem}.${extensionOf(compressed.format)}`, compressed.bytes);
      if (stem) await outputs.write(`${stem}.decoded.png`, decoded.bytes);
      results.push({ file, spec, sample });
    } catch (error) {
      results.push({ file, spec, error });
    }
  }
  return results;
}

async function bench(paths: string[], flags: Flags): Promise<void> {
  const specs = parseSpecs(flags.codec ?? [DEFAULT_CODECS]);
  const inputs = await listInputs(paths);
  const outputs = new Outputs(inputs);
  // The originals are handed to the workers uncompressed.
  const results = await withService(
    () => ({ workers: flags.threads, maxUploadBytes: 2 ** 31 - 1, skipsWarmUp: false }),
    async (service) => {
      for (const { options } of specs) service.parse(options);
      return (
        await mapWithProgress(inputs, flags.threads, (input) => benchImage(service, input, specs, flags, outputs))
      ).flat();
    },
  );
  const rows = specs.map((spec) => {
    const samples = results.flatMap((result) => (result.spec === spec && 'sample' in result ? [result.sample] : []));
    return summarise(spec, samples, inputs.length - samples.length);
  });
  const images = results.map(({ file, spec, ...result }) => ({
    file,
    codec: spec.name,
    ...('sample' in result ? result.sample : { error: problemOf(result.error) }),
  }));
  console.log(flags.json ? JSON.stringify({ metric: flags.metric, codecs: rows, images }) : tableOf(rows));
  for (const result of results) {
    if (!('error' in result)) continue;
    raiseExitCode(Math.max(Exit.failed, exitCodeOf(result.error)));
    if (!flags.json) console.error(`${printable(`${result.file}, ${result.spec.name}`)}: ${messageOf(result.error)}`);
  }
  if (flags.plot) await outputs.write(flags.plot, plotOf(rows, flags.metric));
}

export function benchCommand(program: Command): void {
  program
    .command('bench')
    .description('compare codecs on your own images')
    .argument('<inputs...>', 'files or folders')
    .option('--codec <list>', `${SPEC_HELP} (default: ${DEFAULT_CODECS})`, (list: string, lists: string[] = []) => [
      ...lists,
      list,
    ])
    .option('--repetitions <count>', 'Runs of each encode and decode; the fastest counts.', count, 1)
    .option('--threads <count>', 'Images at once.', count, 1)
    .addOption(new Option('--metric <name>', 'What to score with.').choices(METRIC_NAMES).default(METRIC_NAMES[0]))
    .option('--save <folder>', 'Keep each compressed file and its decoded PNG.')
    .option('--plot <file>', 'Write an SVG of score against bits a pixel.')
    .option('--json', "Print the rows, and each image's figures, as JSON.")
    .action(bench);
}
