// Compiles the TypeScript and the AssemblyScript kernels into dist/.
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { poolVectorConstants } from './pool-vector-constants.js';

const root = join(import.meta.dirname, '..');

function run(tool, ...args) {
  const { status } = spawnSync(process.execPath, [join(root, 'node_modules', tool), ...args], {
    cwd: root,
    stdio: 'inherit',
  });
  if (status !== 0) process.exit(status ?? 1);
}

rmSync(join(root, 'dist'), { recursive: true, force: true });
run(
  'assemblyscript/bin/asc.js',
  '--config',
  'src/image/kernels/asconfig.json',
  '--transform',
  './scripts/inline-kernel-helpers.js',
);
const kernels = join(root, 'dist/kernels.wasm');
writeFileSync(kernels, poolVectorConstants(readFileSync(kernels)));
run('typescript/bin/tsc');

// Of icodec's many codecs, only its JPEG XL encoder is shipped.
mkdirSync(join(root, 'dist/jxl'));
for (const file of ['dist/jxl-enc.js', 'dist/jxl-enc.wasm', 'LICENSE'])
  copyFileSync(join(root, 'node_modules/icodec', file), join(root, 'dist/jxl', basename(file)));
