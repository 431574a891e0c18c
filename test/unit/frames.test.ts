import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FrameReader, writeFrame } from '../../src/pool/protocol/frames.js';
import { decodeReply, encodeReply } from '../../src/pool/protocol/requests.js';

const BOUNDS = { maxHeadBytes: 100, maxBodyBytes: 1000 };
const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
const plain = ({ id, head, bodies }) => ({ id, head: [...head], bodies: bodies.map((body) => [...body]) });

function written(frames) {
  const stream = new PassThrough();
  for (const frame of frames) writeFrame(stream, frame);
  return stream.read() ?? Buffer.alloc(0);
}

test('a frame is laid out as its header says', () => {
  const frame = { id: 7, head: Buffer.from('hi'), bodies: [Buffer.from('abc'), Buffer.alloc(0)] };
  expect(written([frame])).toEqual(Buffer.concat([words(7, 2, 2, 3, 0), Buffer.from('hiabc')]));
});

test('frames come out whole, however the stream is cut', () => {
  const frame = fc.record({ id: fc.nat(), head: fc.uint8Array(), bodies: fc.array(fc.uint8Array()) });
  const property = fc.property(fc.array(frame), fc.integer({ min: 1, max: 50 }), (frames, step) => {
    const read = [];
    const reader = new FrameReader(
      () => BOUNDS,
      (one) => read.push(one),
    );
    const stream = written(frames);
    for (let at = 0; at < stream.length; at += step) reader.push(stream.subarray(at, at + step));
    expect(read.map(plain)).toEqual(frames.map(plain));
  });
  fc.assert(property, { seed: 1 });
});

test.each([
  [words(1, 101, 0), /101 bytes in its head/],
  [words(1, 0, 2 ** 32 - 1), /bodies/],
  [words(1, 0, 2, 600, 401), /1001 bytes in its bodies/],
  [words(1, 0, 2, 2 ** 32 - 1, 2), /4294967297 bytes/],
])('a length past its bound is refused before its bytes come', (stream, message) => {
  const reader = new FrameReader(
    () => BOUNDS,
    () => {},
  );
  expect(() => reader.push(stream)).toThrow(message);
});

test('a reply sends a file once, however often it names it', () => {
  const bytes = Uint8Array.of(1, 2);
  const reply = encodeReply({ outputs: [{ bytes }, { bytes }], score: NaN });
  expect(reply.bodies).toHaveLength(1);
  expect(decodeReply(reply)).toEqual({ outputs: [{ bytes }, { bytes }] });
});
