// Asks the operator's reviewer about an image before it is stored. Anything but a clear yes keeps the image out.
import { failure, PixelgateError } from '../errors.js';
import { parseJson } from '../store/json-blobs.js';
import type { PublicRecord } from '../store/public-record.js';
import { isSuccess, signedPost, type Endpoint } from './signed-post.js';

const REJECTING_STATUSES = [403, 422];
const MAX_MESSAGE_LENGTH = 300;
const RETRY_AFTER_SECONDS = 5;

/** A small JPEG of one frame. */
export interface Preview {
  frame: number;
  jpeg: Uint8Array;
}

function reviewUnavailable(cause: unknown): PixelgateError {
  const detail = 'The image could not be reviewed just now, so it was not stored. Try again.';
  return new PixelgateError({ code: 'review_unavailable', detail, retryAfterSeconds: RETRY_AFTER_SECONDS }, cause);
}

/** A reviewer's reasons would help a stranger to get past it, so only a message that it marks as public is passed on. */
function rejected(body: string): PixelgateError {
  const message = parseJson<{ publicMessage: unknown }>(body)?.publicMessage;
  const isGiven = typeof message === 'string' && message.trim() !== '';
  return failure(
    'rejected',
    isGiven ? message.slice(0, MAX_MESSAGE_LENGTH) : 'The image was reviewed, and is not allowed here.',
  );
}

/** Resolves only if the reviewer accepts the image. */
export async function review(
  reviewer: Endpoint,
  record: PublicRecord,
  previews: Preview[],
  signal: AbortSignal,
): Promise<void> {
  const [first, ...later] = previews.map(({ frame, jpeg }) => ({
    frame,
    preview: Buffer.from(jpeg).toString('base64'),
  }));
  const message = {
    type: 'image.review',
    timestamp: record.createdAt,
    data: record,
    preview: first!.preview,
    laterFrames: later,
  };
  const result = await signedPost(reviewer, `${record.id}_review`, message, signal).catch((error: unknown) => {
    signal.throwIfAborted();
    throw reviewUnavailable(error);
  });
  if (REJECTING_STATUSES.includes(result.status)) throw rejected(result.text);
  if (!isSuccess(result)) throw reviewUnavailable(`The reviewer answered ${result.status}`);
}
