// How a command tells what happened.
import { PixelgateError } from '../errors.js';
import { SourceError } from '../operations/image-source.js';
import type { Problem } from '../problem.js';

export const Exit = { done: 0, failed: 1, usage: 2, file: 3 } as const;

export class UsageError extends Error {}

/** `serve` runs outside the command line's bundle and has its own copy of each class, so these are known by name. */
const PLAIN_ERRORS = ['SettingsError', 'CodecUnavailableError'];

function isUsageError(error: unknown): error is Error {
  return error instanceof UsageError || error instanceof SourceError;
}

function isFileError(error: unknown): error is NodeJS.ErrnoException {
  return error instanceof Error && 'syscall' in error;
}

export function exitCodeOf(error: unknown): number {
  if (isUsageError(error) || (error instanceof PixelgateError && error.code === 'invalid_option')) return Exit.usage;
  return isFileError(error) ? Exit.file : Exit.failed;
}

/** A file's name may hold anything, and must not steer the terminal. */
export function printable(text: string): string {
  return text.replace(
    /\p{Cc}|\p{Bidi_Control}/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function messageOf(error: unknown): string {
  if (error instanceof Error && PLAIN_ERRORS.includes(error.name)) return error.message;
  // Over HTTP the cause goes only to the log, but here the user is the operator.
  if (error instanceof PixelgateError && error.code === 'store_unavailable')
    return printable(`${error.code}: ${String(error.cause)}`);
  if (error instanceof PixelgateError) return printable(`${error.code}: ${error.message}`);
  return isUsageError(error) || isFileError(error) ? printable(error.message) : String((error as Error).stack ?? error);
}

export function problemOf(error: unknown): Problem | { code: string; detail: string } {
  if (error instanceof PixelgateError) return error.problem;
  return {
    code: isFileError(error) ? 'file_error' : isUsageError(error) ? 'usage' : 'internal',
    detail: (error as Error).message,
  };
}

export function raiseExitCode(code: number): void {
  process.exitCode = Math.max(Number(process.exitCode ?? Exit.done), code);
}
