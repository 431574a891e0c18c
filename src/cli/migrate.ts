import type { Command } from 'commander';
import { loadSettings } from '../../config/settings.js';
import { Exit, raiseExitCode } from './outcome.js';

export function migrateCommand(program: Command): void {
  program
    .command('migrate')
    .description('add every image in the store to the index; safe to repeat, and while the service runs')
    .action(async () => {
      const { openImageStore } = await import('../store/open.js');
      const { migrateIndex } = await import('../store/migration.js');
      const store = await openImageStore(loadSettings(process.env));
      const { indexed, damaged } = await migrateIndex(store, { fromStart: true }).finally(() => store.blobs.close());
      console.log(`${indexed} images are in the index.`);
      for (const id of damaged) console.error(`The record of ${id} is damaged, so it is not listed.`);
      if (damaged.length > 0) raiseExitCode(Exit.failed);
    });
}
