// Names a build by the sources that decide what crosses between the service and its codec process, and what it means.
import { digest } from './when-changed.js';

const SHARED_SOURCES = ['src/error-codes.ts', 'src/image', 'src/pool', 'src/problem.ts', 'workers'];
const DIGEST_LENGTH = 16;

export function buildDigest(root) {
  return digest(SHARED_SOURCES, root).slice(0, DIGEST_LENGTH);
}
