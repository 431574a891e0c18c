// Brings files into the store. Each is stored under an idempotency key that is made of its bytes and the options, so the
// store itself remembers what a run that was stopped has done.
import { createHash } from 'node:crypto';
import type { Command } from 'commander';
import { z } from 'zod';
import { loadSettings } from '../../config/settings.js';
import { PixelgateError } from '../errors.js';
import { flattenOptions, parseWith } from '../image/options/parse.js';
import { trustedOptions } from '../operations/image-options.js';
import { openIngest } from '../operations/store-image.js';
import { publicRecord } from '../store/public-record.js';
import { sweepLeftovers } from '../store/sweeper.js';
import { runBatch, withService, workersFor } from './batch.js';
import { addFlags } from './flags.js';
import { listInputs, STANDARD_STREAM } from './inputs.js';
import { Exit, messageOf, raiseExitCode } from './outcome.js';

/** No API key has a space, so these keys never meet a client's. */
const CLIENT = 'pixelgate import';
/** The next file would only fail in the same way. */
const OUTAGES = ['store_unavailable', 'review_unavailable'];

const importSchema = z.strictObject({
  preset: z.string().default('web').describe('The renditions to make.'),
  ...trustedOptions,
});

/** A second signal ends the process at once. */
function stopOnSignal(): AbortController {
  const stopper = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stopper.abort());
  return stopper;
}

async function importAll(paths: string[], { json, ...given }: { json?: boolean }): Promise<void> {
  const { preset: wanted, ...terms } = parseWith(importSchema, flattenOptions(given));
  const { store: location } = loadSettings(process.env);
  const counts = { stored: 0, found: 0, failed: 0, skipped: 0 };
  const inputs = await listInputs(paths, {
    looksAtContent: true,
    store: 'folder' in location ? location.folder : undefined,
    onSkipped: () => counts.skipped++,
  });

  await withService(
    (settings) => workersFor(inputs, settings),
    async (service) => {
      const { settings } = service;
      const [presetName, preset] = service.preset(wanted);
      const ingest = await openIngest(settings);
      const stopper = stopOnSignal();
      const { signal } = stopper;
      const store = (path: string): ReturnType<typeof service.store> =>
        service.store(path === STANDARD_STREAM ? process.stdin : path, ingest, (bytes) => {
          const hash = createHash('sha256').update(JSON.stringify([presetName, terms]));
          const idempotencyKey = hash.update(bytes).digest('hex');
          return { ...terms, presetName, preset, bytes, idempotencyKey, client: CLIENT };
        });

      try {
        // A run that was killed may have left an image that it is about to store again.
        const onError = (error: unknown): void => console.error(`The store could not be swept: ${messageOf(error)}`);
        await sweepLeftovers({ store: ingest.store, signal, onError }, settings.resumableExpiryMs);
        await runBatch(inputs, settings.workers, { json, log: console.log, isCounted: true, signal }, async (input) => {
          const { record, isReplay } = await store(input.path).catch((error: unknown) => {
            counts.failed++;
            if (error instanceof PixelgateError && OUTAGES.includes(error.code)) stopper.abort();
            throw error;
          });
          counts[isReplay ? 'found' : 'stored']++;
          return {
            json: { id: record.id, alreadyStored: isReplay, image: publicRecord(record, ingest.baseUrl) },
            line: `${isReplay ? 'already stored' : 'stored'} as ${record.id}`,
          };
        });
      } finally {
        ingest.store.blobs.close();
      }
    },
  );
  const left = inputs.length - counts.stored - counts.found - counts.failed;
  const skipped = counts.skipped > 0 ? `, ${counts.skipped} skipped` : '';
  console.error(`${counts.stored} stored, ${counts.found} already there, ${counts.failed} failed${skipped}.`);
  if (left === 0) return;
  console.error(`Stopped with ${left} left. Run the same command again to go on.`);
  raiseExitCode(Exit.failed);
}

export function importCommand(program: Command): void {
  const command = program
    .command('import')
    .description('bring images into the store; run it again to go on where it stopped')
    .argument('<inputs...>', 'files or folders');
  addFlags(command, importSchema).action(importAll);
}
