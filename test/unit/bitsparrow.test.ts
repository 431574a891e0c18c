import { expect, test } from 'vitest';
import { SparrowReader, SparrowWriter } from '../../src/image/bytes/bitsparrow.js';

test('BitSparrow gives its published bytes, and reads them back', () => {
  const hex = (writer) => Buffer.from(writer.finish()).toString('hex');
  expect(hex(new SparrowWriter().uint8(100).string('Foo'))).toBe('6403466f6f');
  expect(hex(new SparrowWriter().size(127).size(128).size(16_383).size(16_384))).toBe('7f8080bfffc04000');
  const flags = [true, false, true, false, false, false, false, true, true];
  const writer = flags
    .reduce((sofar, flag) => sofar.bool(flag), new SparrowWriter())
    .uint8(7)
    .bool(true)
    .size(2 ** 53 - 1);
  expect(hex(writer)).toBe('85010701fe1fffffffffffff');
  const reader = new SparrowReader(writer.finish());
  expect(flags.map(() => reader.bool())).toEqual(flags);
  expect(reader.uint8()).toBe(7);
  expect(reader.bool()).toBe(true);
  expect(reader.size()).toEqual(2 ** 53 - 1);
});
