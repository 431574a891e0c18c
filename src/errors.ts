export const STATUS_BY_CODE = {
  invalid_option: 400,
  missing_file: 400,
  malformed_request: 400,
  unauthorized: 401,
  forbidden: 403,
  source_not_allowed: 403,
  not_found: 404,
  upload_timeout: 408,
  conflict: 409,
  upload_too_large: 413,
  unsupported_format: 415,
  format_disabled: 415,
  range_not_satisfiable: 416,
  truncated_image: 422,
  malformed_image: 422,
  unsupported_feature: 422,
  limit_exceeded: 422,
  target_unreachable: 422,
  rate_limited: 429,
  internal: 500,
  source_failed: 502,
  overloaded: 503,
  store_unavailable: 503,
  deadline_exceeded: 504,
} as const;

export type ErrorCode = keyof typeof STATUS_BY_CODE;

/** The public part of an error. Plain data, so it can cross threads and stand in a probe. */
export interface Problem {
  code: ErrorCode;
  /** Names the cause and the remedy. Never holds a library's message. */
  detail: string;
  option?: string;
  setting?: string;
  limit?: number;
  actual?: number;
  /** For `target_unreachable`. */
  nearest?: { quality?: number; score?: number; bytes: number };
  retryAfterSeconds?: number;
  /** Given where the code alone does not say whether the same request may work later. */
  retryable?: boolean;
}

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
  return new PixelgateError({ code: 'invalid_option', detail: `Option ${quote(option)} ${why}.`, option });
}

/** True for an error which says that bytes are broken, as opposed to costly or exotic. */
export function isDamage(error: unknown): error is PixelgateError {
  return error instanceof PixelgateError && (error.code === 'truncated_image' || error.code === 'malformed_image');
}

const MAX_QUOTED_LENGTH = 64;

/** A stranger's text, shortened and escaped for a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}...` : text);
}
