import { statSync } from 'node:fs';
import { extname, join } from 'node:path';
import type { Command } from 'commander';
import type { Settings } from '../../config/settings.js';
import { extensionOf, formatByExtension, type OutputFormat } from '../image/formats/registry.js';
import { formatSize } from '../image/geometry.js';
import { flattenOptions } from '../image/options/parse.js';
import { optionsSchema, parseOptions } from '../image/plan/options.js';
import { mapValues } from '../map-values.js';
import { parseFocusOption } from '../operations/image-options.js';
import { loneJobSettings } from '../operations/lone-job.js';
import type { Output } from '../operations/output.js';
import { runBatch, withService, workersFor } from './batch.js';
import { addFlags } from './flags.js';
import { listInputs, readInput, STANDARD_STREAM, withoutEarlierOutput, type Input } from './inputs.js';
import { UsageError } from './outcome.js';
import { Outputs } from './outputs.js';

interface Flags {
  json?: boolean;
  output?: string;
  preset?: string;
  format?: string;
  focus?: string;
}

function isExistingFolder(path: string): boolean {
  return !!statSync(path, { throwIfNoEntry: false })?.isDirectory();
}

function stemOf({ relativePath }: Input): string {
  return relativePath.slice(0, relativePath.length - extname(relativePath).length);
}

/** Gives the path of an input's output, less its extension: `a` for `a.heic`, but beside an `a.jpg`, `a.heic`. */
function namer(folder: string, inputs: Input[]): (input: Input) => string {
  const counts = new Map<string, number>();
  for (const stem of inputs.map((input) => stemOf(input).toLowerCase())) counts.set(stem, (counts.get(stem) ?? 0) + 1);
  return (input) => join(folder, counts.get(stemOf(input).toLowerCase())! > 1 ? input.relativePath : stemOf(input));
}

function summarise({ bytes, ...result }: Output): string {
  const facts = [
    `${result.format} ${formatSize(result)}`,
    `${bytes.length} bytes`,
    result.score !== undefined && `score ${result.score.toFixed(2)}`,
    ...result.warnings,
  ];
  return facts.filter(Boolean).join(', ');
}

function asJson({ bytes, ...result }: Output, path: string): object {
  return { output: path, ...result, bytes: bytes.length };
}

function extensionWarning(path: string, format: OutputFormat): string | undefined {
  const named = formatByExtension(path);
  return named && named !== format ? `${path} is named as ${named}, but --format made it ${format}.` : undefined;
}

async function writeRenditions(paths: string[], { json, output, preset: name, ...given }: Flags): Promise<void> {
  const focus = parseFocusOption(given);
  if (!output || output === STANDARD_STREAM || (formatByExtension(output) && !isExistingFolder(output)))
    throw new UsageError('A preset makes several files, so name a folder for them with -o.');
  const listed = await listInputs(paths);
  const inputs = withoutEarlierOutput(listed, paths, output);
  const outputs = new Outputs(listed);
  const stemFor = namer(output, inputs);

  await withService(
    (settings) => workersFor(inputs, settings),
    async (service) => {
      const [, preset] = service.preset(name!);
      await runBatch(inputs, service.settings.workers, { json, log: console.log }, async (input) => {
        const file = await readInput(input.path, service.settings);
        const { renditions, placeholder, pdq } = await service.makeRenditions(file, preset, focus);
        const written = mapValues(renditions, (result, rendition) => ({
          result,
          path: `${stemFor(input)}.${rendition}.${extensionOf(result.format)}`,
        }));
        for (const { result, path } of Object.values(written)) await outputs.write(path, result.bytes);
        const lines = Object.values(written).map(({ result, path }) => `${path} (${summarise(result)})`);
        return {
          json: { renditions: mapValues(written, ({ result, path }) => asJson(result, path)), placeholder, pdq },
          line: `wrote ${lines.join(', ')}`,
        };
      });
    },
  );
}

async function writeImages(paths: string[], { json, output = STANDARD_STREAM, ...given }: Flags): Promise<void> {
  const isPiped = output === STANDARD_STREAM;
  const listed = await listInputs(paths);
  const inputs = isPiped ? listed : withoutEarlierOutput(listed, paths, output);
  const isBatch = inputs.length > 1 || listed[0]!.isFromFolder;
  if (isPiped && (isBatch || process.stdout.isTTY))
    throw new UsageError(`Name ${isBatch ? 'a folder' : 'a file'} for the output with -o.`);
  const isFolder = !isPiped && (isBatch || /[\\/]$/.test(output) || isExistingFolder(output));
  const extension = isFolder ? '' : extname(output).slice(1);
  const options = {
    ...given,
    format: given.format ?? (extension ? (formatByExtension(output) ?? extension) : undefined),
  };
  const parsed = parseOptions(flattenOptions(options));
  const outputs = new Outputs(listed);
  const stemFor = namer(output, inputs);
  let loneFile: Promise<Uint8Array> | undefined;

  const fitSettings = async (settings: Settings): Promise<Partial<Settings>> => {
    if (inputs.length !== 1) return workersFor(inputs, settings);
    loneFile = readInput(inputs[0]!.path, settings);
    // The batch reports a file that cannot be read.
    return loneFile.then(
      (file) => loneJobSettings(file, parsed, settings),
      () => ({}),
    );
  };
  await withService(fitSettings, async (service) => {
    service.parse(options);
    const log = isPiped ? console.error : console.log;
    await runBatch(inputs, service.settings.workers, { json, log }, async (input) => {
      const result = await service.transcode(await (loneFile ?? readInput(input.path, service.settings)), options);
      const path = isFolder ? `${stemFor(input)}.${extensionOf(result.format)}` : output;
      if (isPiped) process.stdout.write(result.bytes);
      else await outputs.write(path, result.bytes);
      return {
        json: asJson(result, path),
        line: `wrote ${isPiped ? 'standard output' : path} (${summarise(result)})`,
        warning: extensionWarning(path, result.format),
      };
    });
  });
}

export function transcodeCommand(program: Command): void {
  const command = program
    .command('transcode')
    .description('make clean images')
    .argument('[inputs...]', 'files, folders, or - for standard input')
    .option(
      '-o, --output <path>',
      'A file, whose extension gives the format; a folder; or - for standard output, the default.',
    )
    .option(
      '--preset <name>',
      "Write all of a preset's renditions to the folder, as NAME.RENDITION.EXT. Takes only --focus.",
    );
  addFlags(command, optionsSchema).action((paths: string[], flags: Flags) =>
    flags.preset === undefined ? writeImages(paths, flags) : writeRenditions(paths, flags),
  );
}
