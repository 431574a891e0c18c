// Installs and builds, each only when its inputs have changed. `--install-only` and `--build-only` do one of the two.
import { execSync } from 'node:child_process';
import { ROOT, whenChanged } from './when-changed.js';

// Standard output is the service's JSON log, so progress goes to standard error.
const run = (command) => () => execSync(command, { cwd: ROOT, stdio: ['ignore', 2, 2] });

// npm calls this as `prepare`, having installed already: on `npm ci`, on `npm pack`, and on an install from a git URL.
if (!process.argv.includes('--build-only'))
  whenChanged(['package-lock.json'], 'node_modules/.setup-stamp', run('npm ci --include=dev --no-audit --no-fund'));
if (!process.argv.includes('--install-only'))
  whenChanged(
    ['package-lock.json', 'tsconfig.json', 'scripts', 'config', 'routes', 'src', 'workers'],
    'dist/.setup-stamp',
    run('npm run build'),
  );
