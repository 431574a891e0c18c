// Refuses an upload by its first bytes, where they suffice.
import { PixelgateError } from '../errors.js';
import { identifyQuickly } from '../image/formats/identify.js';
import { inputOf } from '../image/formats/registry.js';
import type { Limits } from '../image/plan/limits.js';
import { checkInput } from '../image/plan/preflight.js';

const FIRST_LOOK_BYTES = 32;
const LAST_LOOK_BYTES = 1024 * 1024;

export type HeaderCheck = (head: Uint8Array) => void;

/** Without `limits`, only what is no image at all is refused. Looks again each time the upload has grown fourfold. */
export function createHeaderCheck(limits: Limits | undefined): HeaderCheck {
  let nextLook = FIRST_LOOK_BYTES;
  return (head) => {
    if (head.length < nextLook) return;
    nextLook = head.length < LAST_LOOK_BYTES ? 4 * head.length : Infinity;
    let violation;
    try {
      const info = identifyQuickly(head);
      nextLook = Infinity;
      // The first page need not be the one that is asked for.
      if (info && limits)
        violation = checkInput(info, limits).find(
          ({ code }) => inputOf(info).frames !== 'pages' || code === 'format_disabled',
        );
    } catch (error) {
      // Any other fault may only be that the rest has not come yet.
      if (!(error instanceof PixelgateError) || error.code === 'unsupported_format') throw error;
    }
    if (violation) throw new PixelgateError(violation);
  };
}
