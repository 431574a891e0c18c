// Compiles the AssemblyScript kernels into dist/kernels.wasm, if any of them has changed.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import binaryen from 'assemblyscript/binaryen';
import { cacheGlobals } from './cache-globals.js';
import { poolVectorConstants } from './pool-vector-constants.js';
import { ROOT, whenChanged } from './when-changed.js';

const FORMATS = 'src/image/formats';
const CONFIG = 'src/image/kernels/asconfig.json';

function tuneForV8(wasm) {
  const tuned = binaryen.parseText(poolVectorConstants(cacheGlobals(binaryen.readBinary(wasm).emitText())));
  tuned.setFeatures(binaryen.Features.SIMD128 | binaryen.Features.BulkMemory | binaryen.Features.BulkMemoryOpt);
  return tuned.emitBinary();
}

export function buildKernels() {
  const folders = readdirSync(join(ROOT, FORMATS))
    .map((name) => `${FORMATS}/${name}/assembly`)
    .filter((folder) => existsSync(join(ROOT, folder)));
  const entries = folders.flatMap((folder) =>
    readdirSync(join(ROOT, folder))
      .filter((name) => name.endsWith('.ts'))
      .map((name) => `${folder}/${name}`),
  );
  whenChanged(
    ['package-lock.json', 'scripts', CONFIG, 'src/image/kernels/assembly', ...folders],
    'dist/.kernels-stamp',
    () => {
      const flags = ['--config', CONFIG, '--transform', './scripts/inline-kernel-helpers.js'];
      execFileSync(process.execPath, ['node_modules/assemblyscript/bin/asc.js', ...entries, ...flags], {
        cwd: ROOT,
        stdio: 'inherit',
      });
      const kernels = join(ROOT, 'dist/kernels.wasm');
      writeFileSync(kernels, tuneForV8(readFileSync(kernels)));
    },
  );
}
