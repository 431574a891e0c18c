/** The headers of our own that a client may send. */
export const REQUEST_HEADERS = {
  'X-Request-Id': 'Used in the log and sent back, if it is up to 64 letters, digits and `_.:-`.',
  traceparent: 'A W3C trace context; its ids go into the log line.',
  'Idempotency-Key': 'Up to 255 characters. A retry with the same key gives the first record.',
  Range: 'One range of bytes.',
  'If-Range': 'Send the range only if this is still the ETag.',
  'If-None-Match': 'Answer 304 if this is the ETag.',
};

/** The headers that responses may carry. Pages on other origins can read them all. */
export const RESPONSE_HEADERS = {
  'X-Request-Id': "The request's id in the log.",
  'X-Image-Width': 'In pixels.',
  'X-Image-Height': 'In pixels.',
  'X-Image-Frames': 'How many frames were written.',
  'X-Image-Warnings': 'Warning codes, with commas between.',
  'X-Image-Quality': 'The quality used, for lossy output.',
  'X-Image-Score': 'The score reached, with `target`.',
  'X-Image-Encodes': 'How many encodes a search took.',
  'Server-Timing': 'Milliseconds in each stage.',
  'Retry-After': 'Seconds to wait.',
  Location: "The record's path.",
  'Idempotent-Replayed': '`true` when an earlier upload made this record.',
  ETag: "The file's SHA-256.",
  'Content-Range': 'The part that is sent.',
  'Content-Disposition': 'A safe file name.',
  'Cache-Control': 'How long the response may be kept.',
};
