// Asks the operator's reviewer about an image before it is stored. Anything but a clear yes keeps the image out.
import { failure, PixelgateError } from '../errors.js';
import type { Size } from '../image/geometry.js';
import { parseJson } from '../store/json-blobs.js';
import type { PublicRecord } from '../store/public-record.js';
import { isSuccess, signedPost, type Endpoint } from './signed-post.js';

const REJECTING_STATUSES = [403, 422];
const MAX_MESSAGE_LENGTH = 300;
const RETRY_AFTER_SECONDS = 5;
/** A preview that is narrower than this shows nothing that a reviewer could judge. */
const MIN_LEGIBLE_SIDE = 64;

/** A small JPEG of one frame. */
export interface Preview extends Size {
  frame: number;
  jpeg: Uint8Array;
  /** This names the rendition whose view it is. A preview of the whole picture has none. */
  rendition?: string;
  isPiece?: boolean;
}

function reviewUnavailable(cause: unknown, retryAfterMs = 0): PixelgateError {
  const detail = 'The image could not be reviewed just now, so it was not stored. Try again.';
  const retryAfterSeconds = Math.ceil(retryAfterMs / 1000) || RETRY_AFTER_SECONDS;
  return new PixelgateError({ code: 'review_unavailable', detail, retryAfterSeconds }, cause);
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

function breadthOf({ width, height }: Size): number {
  return Math.min(width, height);
}

/** Many reviewers look at `preview` alone, so a whole picture that is a mere strip gives way to a rendition's view. */
function mainPreviewOf(whole: Preview, views: Preview[]): Preview {
  if (breadthOf(whole) >= MIN_LEGIBLE_SIDE) return whole;
  const candidates = views.filter(({ frame, isPiece }) => frame === whole.frame && !isPiece);
  return candidates.reduce((best, view) => (breadthOf(view) > breadthOf(best) ? view : best), whole);
}

function base64Of({ jpeg }: Preview): string {
  return Buffer.from(jpeg).toString('base64');
}

/** Resolves only if the reviewer accepts the image. */
export async function review(
  reviewer: Endpoint,
  record: PublicRecord,
  previews: Preview[],
  signal: AbortSignal,
): Promise<void> {
  const [whole, ...later] = previews.filter(({ rendition }) => rendition === undefined);
  const views = previews.filter(({ rendition }) => rendition !== undefined);
  const message = {
    type: 'image.review',
    timestamp: record.createdAt,
    data: record,
    preview: base64Of(mainPreviewOf(whole!, views)),
    laterFrames: later.map((preview) => ({ frame: preview.frame, preview: base64Of(preview) })),
    views: views.map((view) => ({ rendition: view.rendition, frame: view.frame, preview: base64Of(view) })),
  };
  const result = await signedPost(reviewer, `${record.id}_review`, message, signal).catch((error: unknown) => {
    signal.throwIfAborted();
    throw reviewUnavailable(error);
  });
  if (REJECTING_STATUSES.includes(result.status)) throw rejected(result.text);
  if (!isSuccess(result)) throw reviewUnavailable(`The reviewer answered ${result.status}`, result.retryAfterMs);
}
