import { STATUS_BY_CODE, type ErrorCode } from './error-codes.js';
import type { Problem } from './problem.js';

/** Every refusal. `problem` goes to the client, `cause` only to the log. */
export class PixelgateError extends Error {
  override readonly name = 'PixelgateError';

  constructor(
    readonly problem: Problem,
    cause?: unknown,
  ) {
    super(problem.detail, { cause });
  }

  get code(): ErrorCode {
    return this.problem.code;
  }

  get status(): number {
    return STATUS_BY_CODE[this.code];
  }
}

export function failure(code: ErrorCode, detail: string, cause?: unknown): PixelgateError {
  return new PixelgateError({ code, detail }, cause);
}

export function malformed(what: string, cause?: unknown): PixelgateError {
  return failure('malformed_image', `The image is damaged: ${what}. Export it again from its source.`, cause);
}

export function truncated(what: string): PixelgateError {
  return failure('truncated_image', `The file is cut short: ${what}. Upload the whole file.`);
}

export function unsupported(what: string): PixelgateError {
  return failure('unsupported_feature', `${what} is not supported. Convert the image to an ordinary JPEG or PNG.`);
}

/** A built-in limit on a file's structure, which no setting raises. */
export function tooComplex(what: string, limit: number, actual: number): PixelgateError {
  const detail = `The file has more than ${limit} ${what}. Export it again in a simpler form.`;
  return new PixelgateError({ code: 'limit_exceeded', detail, limit, actual });
}

export function invalidOption(option: string, why: string): PixelgateError {
  const detail = `Option ${quote(option)} ${why}${why.endsWith('?') ? '' : '.'}`;
  return new PixelgateError({ code: 'invalid_option', detail, option });
}

/** Tells whether an error says that the bytes are broken, as opposed to costly or exotic. */
export function isDamage(error: unknown): error is PixelgateError {
  return error instanceof PixelgateError && (error.code === 'truncated_image' || error.code === 'malformed_image');
}

const MAX_QUOTED_LENGTH = 64;

/** Shortens and escapes a stranger's text for use in a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}...` : text);
}
