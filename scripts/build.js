// Compiles the kernels and the TypeScript into dist/. Only what has changed is compiled again.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildDigest } from './build-digest.js';
import { buildKernels } from './build-kernels.js';
import { bundle } from './bundle.js';
import { ROOT } from './when-changed.js';

const dist = join(ROOT, 'dist');

/** The compiler leaves behind the output of a source file that was moved or deleted. */
function removeOrphans() {
  for (const path of readdirSync(dist, { recursive: true })) {
    const source = path.replace(/\.(js|js\.map|d\.ts)$/, '.ts');
    if (source !== path && !path.startsWith('bundle') && !existsSync(join(ROOT, source))) rmSync(join(dist, path));
  }
}

buildKernels();
const { status } = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc'], { cwd: ROOT, stdio: 'inherit' });
if (status !== 0) process.exit(status ?? 1);
removeOrphans();
await bundle();
writeFileSync(join(dist, 'build-digest.txt'), buildDigest(ROOT));
