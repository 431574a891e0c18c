// What runs in the identifier's thread.
import { discard } from '../src/discard.js';
import { PixelgateError } from '../src/errors.js';
import { identify } from '../src/image/formats/identify.js';
import { buffersIn, type HeaderResult, type HeaderTask } from '../src/pool/protocol/messages.js';
import { moving } from '../src/pool/protocol/threads.js';

export default function handle({ bytes, ...options }: HeaderTask): HeaderResult {
  try {
    return moving({ bytes, info: identify(bytes, options) }, buffersIn(bytes));
  } catch (error) {
    discard(buffersIn(bytes));
    if (error instanceof PixelgateError) return { problem: error.problem };
    throw error;
  }
}
