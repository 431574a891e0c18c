// What runs in the identifier's thread.
import { PixelgateError } from '../src/errors.js';
import { identify } from '../src/image/formats/identify.js';
import { discard } from '../src/discard.js';
import type { Finding, Question } from '../src/pool/identifier.js';
import { buffersIn } from '../src/pool/protocol/messages.js';
import { moving } from '../src/pool/protocol/threads.js';

export default function result({ bytes, page }: Question): Finding {
  try {
    return moving({ bytes, info: identify(bytes, { page }) }, buffersIn(bytes));
  } catch (error) {
    discard(buffersIn(bytes));
    if (error instanceof PixelgateError) return { problem: error.problem };
    throw error;
  }
}
