/** Where some bytes lie in a file. Naming a span does not read it. */
export interface Span {
  offset: number;
  length: number;
}

export function concatBytes(parts: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(totalLength(parts));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

export function sliceSpan(file: Uint8Array, span: Span): Uint8Array {
  return file.subarray(span.offset, span.offset + span.length);
}

/** The spans' bytes in order; a single span is not copied. */
export function joinSpans(file: Uint8Array, spans: readonly Span[]): Uint8Array {
  const parts = spans.map((span) => sliceSpan(file, span));
  return parts.length === 1 ? parts[0]! : concatBytes(parts);
}

export function totalLength(parts: readonly { length: number }[]): number {
  return parts.reduce((sum, part) => sum + part.length, 0);
}
