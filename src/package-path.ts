import { fileURLToPath } from 'node:url';

/** Finds one of package.json's `imports`. `require.resolve` cannot, in a process that may not list the package's folder. */
export function packagePath(specifier: `#${string}`): string {
  return fileURLToPath(import.meta.resolve(specifier));
}
