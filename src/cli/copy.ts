import type { Command } from 'commander';
import type { StoreLocation } from '../../config/values.js';
import { copyStore } from '../store/copy.js';
import type { ImageStore } from '../store/image-store.js';
import { firstKeys } from '../store/json-blobs.js';
import { Folder } from '../store/record.js';
import { UsageError } from './outcome.js';
import { startProgress } from './progress.js';
import { parseLocation, withStore } from './stores.js';
import { reportFault } from './verify.js';

interface Flags {
  prune?: boolean;
  json?: boolean;
}

async function copy(source: ImageStore, target: ImageStore, { prune = false, json }: Flags): Promise<void> {
  if (prune && (await firstKeys(source.blobs, Folder.images, 1)).length === 0)
    throw new UsageError('The source has no images, so --prune would empty the target. Check where the source is.');
  const progress = await startProgress();
  const totals = await copyStore(source, target, prune, {
    onImage: progress.advance,
    onFault: (fault) => reportFault(fault, progress, json),
  }).finally(progress.stop);
  if (json) return console.log(JSON.stringify(totals));
  const { copied, unchanged, damaged, pruned, onlyInTarget } = totals;
  console.log(`${copied} copied, ${unchanged} already there, ${damaged} damaged and left out, ${pruned} pruned.`);
  if (onlyInTarget > 0) console.log(`Images that only the target has: ${onlyInTarget}. --prune deletes them.`);
}

export function copyCommand(program: Command): void {
  program
    .command('copy')
    .description('copy a store to a bucket or a folder; run it again to copy what has changed')
    .argument('<source>', 'a folder or s3://bucket/prefix', parseLocation)
    .argument('<target>', 'a folder or s3://bucket/prefix', parseLocation)
    .option('--prune', 'Delete from the target the images that the source does not have.')
    .option('--json', 'Print a line of JSON for each fault, and one for the totals.')
    .action((from: StoreLocation, to: StoreLocation, flags: Flags) =>
      withStore(from, { mustExist: true }, (source) =>
        withStore(to, { mustExist: false }, (target) => copy(source, target, flags)),
      ),
    );
}
