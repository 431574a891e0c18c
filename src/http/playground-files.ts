// The files of the two pages that the service shows: the playground and the API reference.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { packagePath } from '../package-path.js';

export function playgroundFile(name: string): string {
  return readFileSync(packagePath(`#playground/${name}`), 'utf8');
}

export function playgroundFileNames(): string[] {
  return readdirSync(dirname(packagePath('#playground/index.html')));
}
