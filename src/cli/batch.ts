// Runs a command over its inputs: several at once, with a progress bar, and on past those that fail.
import { Presets, SingleBar } from 'cli-progress';
import pLimit from 'p-limit';
import { loadSettings, type Settings } from '../../config/settings.js';
import { LocalService } from '../operations/local-service.js';
import type { Input } from './inputs.js';
import { exitCodeOf, messageOf, printable, problemOf, raiseExitCode } from './outcome.js';

export interface TaskResult {
  json: object;
  line: string;
}

export async function withService<T>(
  change: (settings: Settings) => Partial<Settings>,
  use: (service: LocalService) => Promise<T>,
): Promise<T> {
  const settings = loadSettings(process.env);
  const service = new LocalService({ ...settings, ...change(settings) });
  return use(service).finally(() => service.close());
}

/** The bar is drawn on standard error, and only on a terminal. */
export async function mapWithProgress<T, R>(
  items: T[],
  concurrency: number,
  run: (item: T) => Promise<R>,
): Promise<R[]> {
  const bar = new SingleBar(
    { format: '{bar} {value}/{total}, {eta_formatted} left', clearOnComplete: true, linewrap: true },
    Presets.shades_classic,
  );
  if (items.length > 1) bar.start(items.length, 0);
  const limit = pLimit(concurrency);
  try {
    return await Promise.all(items.map((item) => limit(() => run(item).finally(() => bar.increment()))));
  } finally {
    limit.clearQueue();
    bar.stop();
  }
}

/** Converts every input. With `json`, it prints one line of JSON for each, in the order of the inputs. */
export async function runBatch(
  inputs: Input[],
  concurrency: number,
  { json, log }: { json?: boolean; log(line: string): void },
  run: (input: Input) => Promise<TaskResult>,
): Promise<void> {
  const results = await mapWithProgress(inputs, concurrency, (input) =>
    run(input).catch((error: unknown) => ({ error })),
  );
  results.forEach((result, index) => {
    const file = inputs[index]!.path;
    if ('error' in result) raiseExitCode(exitCodeOf(result.error));
    if (json) log(JSON.stringify({ file, ...('error' in result ? { error: problemOf(result.error) } : result.json) }));
    else if ('error' in result) console.error(`${printable(file)}: ${messageOf(result.error)}`);
    else log(printable(`${file}: ${result.line}`));
  });
}
