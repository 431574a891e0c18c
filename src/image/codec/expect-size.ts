import { malformed } from '../../errors.js';
import { formatSize, sameSize, type Size } from '../geometry.js';

/** A library must find the size that our parser did, which is the one that the limits were applied to. */
export function expectSize(decoded: Size, probed: Size): void {
  if (!sameSize(decoded, probed))
    throw malformed(`it decodes to ${formatSize(decoded)} but its header says ${formatSize(probed)}`);
}
