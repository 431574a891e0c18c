// Runs a command over its inputs: several at once, with a progress bar, and on past those that fail.
import pLimit from 'p-limit';
import { loadSettings, type Settings } from '../../config/settings.js';
import { LocalService, type LocalSettings } from '../operations/local-service.js';
import { forEachInParallel } from '../parallel.js';
import type { Input } from './inputs.js';
import { exitCodeOf, messageOf, printable, problemOf, raiseExitCode } from './outcome.js';
import { startProgress } from './progress.js';

export interface TaskResult {
  json: object;
  line: string;
  warning?: string;
}

export async function withService<T>(
  change: (settings: Settings) => Partial<LocalSettings> | Promise<Partial<LocalSettings>>,
  use: (service: LocalService) => Promise<T>,
): Promise<T> {
  const settings = loadSettings(process.env);
  const service = new LocalService({ ...settings, ...(await change(settings)) });
  return use(service).finally(() => service.close());
}

/** A single image may still have a use for a second worker, for its tiles or its renditions. */
export function workersFor(inputs: Input[], { workers }: Settings): Pick<Settings, 'workers'> {
  return { workers: Math.min(workers, Math.max(2, inputs.length)) };
}

export async function mapWithProgress<T, R>(
  items: T[],
  concurrency: number,
  run: (item: T) => Promise<R>,
): Promise<R[]> {
  const progress = await startProgress(items.length);
  const limit = pLimit(concurrency);
  try {
    return await limit.map(items, (item) => run(item).finally(progress.advance));
  } finally {
    limit.clearQueue();
    progress.stop();
  }
}

interface BatchOptions {
  json?: boolean;
  log(line: string): void;
  /** Each line then starts with how many inputs are done, for a log that has no progress bar. */
  isCounted?: boolean;
  /** Once this is aborted, the inputs in hand are finished and no other is begun. */
  signal?: AbortSignal;
}

type Outcome = TaskResult | { error: unknown };

function report(file: string, outcome: Outcome, count: string, { json, log }: BatchOptions): void {
  if ('error' in outcome) raiseExitCode(exitCodeOf(outcome.error));
  if (json) log(JSON.stringify({ file, ...('error' in outcome ? { error: problemOf(outcome.error) } : outcome.json) }));
  else if ('error' in outcome) console.error(`${count}${printable(file)}: ${messageOf(outcome.error)}`);
  else log(count + printable(`${file}: ${outcome.line}`));
  if ('warning' in outcome && outcome.warning) console.error(printable(`warning: ${outcome.warning}`));
}

/** Prints a line for each input, in their order, as soon as all before it are done. */
export async function runBatch(
  inputs: Input[],
  concurrency: number,
  options: BatchOptions,
  run: (input: Input) => Promise<TaskResult>,
): Promise<void> {
  const progress = await startProgress(inputs.length);
  const waiting = new Map<number, Outcome>();
  let printed = 0;
  const runOne = async ([index, input]: [number, Input]): Promise<void> => {
    waiting.set(index, await run(input).catch((error: unknown) => ({ error })));
    progress.advance();
    for (let outcome; (outcome = waiting.get(printed)); waiting.delete(printed++)) {
      const count = options.isCounted ? `[${printed + 1}/${inputs.length}] ` : '';
      progress.clear();
      report(inputs[printed]!.path, outcome, count, options);
    }
  };
  await forEachInParallel(inputs.entries(), concurrency, runOne, options.signal).finally(progress.stop);
}
