import type { Command } from 'commander';
import type { StoreLocation } from '../../config/values.js';
import { verifyStore, type Fault } from '../store/verify.js';
import { Exit, printable, raiseExitCode } from './outcome.js';
import { startProgress, type Progress } from './progress.js';
import { parseLocation, withStore } from './stores.js';

export function reportFault(fault: Fault, progress: Progress, json?: boolean): void {
  raiseExitCode(Exit.failed);
  progress.clear();
  console.log(json ? JSON.stringify(fault) : printable(`${fault.key}: ${fault.detail}`));
}

export function verifyCommand(program: Command): void {
  program
    .command('verify')
    .description('check every stored file against its hash; it changes nothing')
    .argument('[store]', 'a folder or s3://bucket/prefix; by default PIXELGATE_STORE', parseLocation)
    .option('--json', 'Print a line of JSON for each fault, and one for the totals.')
    .action((location: StoreLocation | undefined, { json }: { json?: boolean }) =>
      withStore(location, { mustExist: true }, async (store) => {
        const progress = await startProgress();
        const totals = await verifyStore(store, {
          onImage: progress.advance,
          onFault: (fault) => reportFault(fault, progress, json),
        }).finally(progress.stop);
        const { images, files, bytes, faults } = totals;
        const summary = `Images: ${images}. Files: ${files}, of ${bytes} bytes. Faults: ${faults}.`;
        console.log(json ? JSON.stringify(totals) : summary);
      }),
    );
}
