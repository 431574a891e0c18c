import { readFileSync } from 'node:fs';
import { packagePath } from './package-path.js';
import { VERSION } from './version.js';

/**
 * The version, and a digest of the sources that the service and its codec process must have in common. It is read at
 * the start, so a service that runs while its files are replaced still knows which build it is.
 */
export const BUILD_ID = `${VERSION}+${readFileSync(packagePath('#build-digest'), 'utf8')}`;
