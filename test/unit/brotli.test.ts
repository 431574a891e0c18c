import { brotliCompressSync, constants } from 'node:zlib';
import { expect, test } from 'vitest';
import { unbrotli } from '../../src/image/metadata/brotli.js';

const TEXT = Buffer.from('<x:xmpmeta>A caption, and then the same caption.</x:xmpmeta>');

test('a block is unpacked exactly, up to the limit and no further', () => {
  expect(Buffer.from(unbrotli(brotliCompressSync(TEXT), TEXT.length))).toEqual(TEXT);
  expect(() => unbrotli(brotliCompressSync(TEXT), TEXT.length - 1)).toThrow(/more than/);
});

test.each([
  ['nothing', Buffer.alloc(0)],
  ['a cut stream', brotliCompressSync(TEXT).subarray(0, 20)],
  [
    'a large window',
    brotliCompressSync(TEXT, {
      params: { [constants.BROTLI_PARAM_LARGE_WINDOW]: true, [constants.BROTLI_PARAM_LGWIN]: 30 },
    }),
  ],
  [
    'a stream that sends some decoders round for ever',
    Buffer.from(
      'a168b8c03f3cfceffcfbfa9d97069e043aa00847b4e50886bc552a1010101047a25b5105069e282612efd7045105069e282612efd704125105069e282612efd7045105069e282612efd70412fb4fd103',
      'hex',
    ),
  ],
])('%s is a typed error', (_, packed) => {
  expect(() => unbrotli(packed, 4096)).toThrow(expect.objectContaining({ name: 'PixelgateError' }));
});
