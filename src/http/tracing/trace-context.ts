// Reads W3C Trace Context's two headers. It needs none of OpenTelemetry's code, since it also works with tracing off.
import type { IncomingHttpHeaders } from 'node:http';

/** Only a version after 00 may have more fields. */
const TRACEPARENT = /^(?!ff|00.{54})[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-[\da-f]{2}(?:-[^,]*)?$/;

export interface TraceContext {
  traceId: string;
  parentSpanId: string;
  /** These are the headers as they came, which is how a service that adds no span must pass them on. */
  headers: Record<string, string>;
}

/** A `tracestate` counts only beside a valid `traceparent`. */
export function traceContextOf({ traceparent, tracestate }: IncomingHttpHeaders): TraceContext | undefined {
  const [valid, traceId, parentSpanId] = TRACEPARENT.exec(String(traceparent)) ?? [];
  if (!valid) return undefined;
  const headers = { traceparent: valid, ...(tracestate && { tracestate: String(tracestate) }) };
  return { traceId: traceId!, parentSpanId: parentSpanId!, headers };
}
