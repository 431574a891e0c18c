import { readFileSync } from 'node:fs';
import { packagePath } from './package-path.js';

export const VERSION: string = JSON.parse(readFileSync(packagePath('#package'), 'utf8')).version;
