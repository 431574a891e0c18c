// Compiles the TypeScript and the AssemblyScript kernels into dist/.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const run = (tool, ...args) =>
  execFileSync(process.execPath, [join(root, 'node_modules', tool), ...args], { cwd: root, stdio: 'inherit' });

rmSync(join(root, 'dist'), { recursive: true, force: true });
run('assemblyscript/bin/asc.js', '--config', 'src/kernels/asconfig.json');
run('typescript/bin/tsc');
