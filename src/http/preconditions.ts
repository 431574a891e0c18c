// If-Match and If-None-Match, as RFC 9110 has them.
import { createHash } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { failure } from '../errors.js';
import type { ImageRecord } from '../store/record.js';

function namesAny(header: string, etags: string[]): boolean {
  return header.split(',').some((tag) => [...etags, '*'].includes(tag.trim()));
}

export function isCurrent({ 'if-none-match': known = '' }: IncomingHttpHeaders, etag: string): boolean {
  return namesAny(known, [etag, `W/${etag}`]);
}

export function checkIfMatch({ 'if-match': wanted = '*' }: IncomingHttpHeaders, etag: string): void {
  if (!namesAny(wanted, [etag]))
    throw failure('precondition_failed', 'The If-Match header does not name the current ETag. Read it again first.');
}

export function etagOfRecord(record: ImageRecord): string {
  return `"${createHash('sha256').update(JSON.stringify(record)).digest('hex')}"`;
}
