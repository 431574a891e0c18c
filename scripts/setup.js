// Installs and builds, each only when its inputs have changed. Runs before any dependency exists.
import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

process.chdir(join(import.meta.dirname, '..'));

function digest(paths) {
  const hash = createHash('sha256');
  const add = (path) => {
    if (statSync(path).isFile()) return hash.update(path).update(readFileSync(path));
    for (const name of readdirSync(path).sort()) add(join(path, name));
  };
  paths.forEach(add);
  return hash.digest('hex');
}

function runWhenChanged(command, inputs, stampFile) {
  const stamp = digest(inputs);
  if (existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp) return;
  // Standard output is the service's JSON log, so progress goes to standard error.
  execSync(command, { stdio: ['ignore', 2, 2] });
  writeFileSync(stampFile, stamp);
}

// npm calls this as `prepare`, having installed already: on `npm pack`, and on an install from a git URL.
if (!process.argv.includes('--build-only'))
  runWhenChanged('npm ci --include=dev --no-audit --no-fund', ['package-lock.json'], 'node_modules/.setup-stamp');
runWhenChanged(
  'npm run build',
  ['package-lock.json', 'tsconfig.json', 'scripts', 'config', 'routes', 'src', 'workers'],
  'dist/.setup-stamp',
);
