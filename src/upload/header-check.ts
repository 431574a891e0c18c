// Refuses an upload by its first bytes, where they suffice.
import { PixelgateError } from '../errors.js';
import { identifyQuickly } from '../image/formats/identify.js';
import { EXTRA_FORMATS, inputOf } from '../image/formats/registry.js';
import { SNIFFED_BYTES } from '../image/header/foreign.js';
import type { Limits } from '../image/plan/limits.js';
import { checkInput } from '../image/plan/preflight.js';

const FIRST_LOOK_BYTES = 32;
const LAST_LOOK_BYTES = 1024 * 1024;

export type HeaderCheck = (head: Uint8Array) => void;

/** A PDF's header, or the first tag of an SVG, need not be at the very start. */
function mayYetBeRead(head: Uint8Array, { inputFormats }: Limits): boolean {
  return head.length < SNIFFED_BYTES && inputFormats.some((format) => EXTRA_FORMATS.includes(format));
}

/** Without `enforcesLimits`, only what is no image at all is refused. Looks again each time the upload has grown fourfold. */
export function createHeaderCheck(limits: Limits, enforcesLimits: boolean): HeaderCheck {
  let nextLook = FIRST_LOOK_BYTES;
  return (head) => {
    if (head.length < nextLook) return;
    nextLook = head.length < LAST_LOOK_BYTES ? 4 * head.length : Infinity;
    let violation;
    try {
      const info = identifyQuickly(head, { enabled: limits.inputFormats });
      nextLook = Infinity;
      // The first page need not be the one that is asked for.
      if (info && enforcesLimits)
        violation = checkInput(info, limits).find(
          ({ code }) => inputOf(info).frames !== 'pages' || code === 'format_disabled',
        );
    } catch (error) {
      // Any other fault may only be that the rest has not come yet.
      if (!(error instanceof PixelgateError) || (error.code === 'unsupported_format' && !mayYetBeRead(head, limits)))
        throw error;
    }
    if (violation) throw new PixelgateError(violation);
  };
}
