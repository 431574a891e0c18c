import type { Command } from 'commander';
import { migrateIndex } from '../store/migration.js';
import { Exit, raiseExitCode } from './outcome.js';
import { withStore } from './stores.js';

export function migrateCommand(program: Command): void {
  program
    .command('migrate')
    .description('add every image in the store to the index; safe to repeat, and while the service runs')
    .action(async () => {
      const { indexed, damaged } = await withStore(undefined, { mustExist: false }, (store) =>
        migrateIndex(store, { fromStart: true }),
      );
      console.log(`${indexed} images are in the index.`);
      for (const id of damaged) console.error(`The record of ${id} is damaged, so it is not listed.`);
      if (damaged.length > 0) raiseExitCode(Exit.failed);
    });
}
