import { expect, test } from 'vitest';
import { traceContextOf } from '../../src/http/tracing/trace-context.js';

const IDS = '4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7';

test.each([`00-${IDS}-01`, `00-${IDS}-00`, `cc-${IDS}-01`, `cc-${IDS}-01-later`])('%s is passed on', (traceparent) => {
  const headers = { traceparent, tracestate: 'a=1,b=2' };
  expect(traceContextOf({ ...headers, cookie: 'c' }).headers).toEqual(headers);
});

test.each([
  undefined,
  `ff-${IDS}-01`,
  `00-${IDS}-01-later`,
  `cc-${IDS}-01.later`,
  `00-${IDS.toUpperCase()}-01`,
  `00-${'0'.repeat(32)}-00f067aa0ba902b7-01`,
  `00-${IDS.slice(0, 33)}${'0'.repeat(16)}-01`,
  `00-${IDS}-01, 00-${IDS}-01`,
])('%s is dropped, and its tracestate with it', (traceparent) => {
  expect(traceContextOf({ traceparent, tracestate: 'a=1' })).toBeUndefined();
});
