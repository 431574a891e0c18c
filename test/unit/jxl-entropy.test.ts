// The entropy coder against the parser, which reads the streams that libjxl writes.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Budget } from '../../src/image/bytes/budget.js';
import { ByteReader } from '../../src/image/bytes/byte-reader.js';
import { writeWholeStream } from '../../src/image/formats/jxl/encoder/entropy/entropy-coder.js';
import { TokenList } from '../../src/image/formats/jxl/encoder/entropy/tokens.js';
import { asF16, FieldWriter } from '../../src/image/formats/jxl/encoder/field-writer.js';
import { EntropyStream } from '../../src/image/formats/jxl/parser/entropy.js';
import { FieldReader } from '../../src/image/formats/jxl/parser/fields.js';
import { Workspace } from '../../src/image/kernels/workspace.js';

const work = new Workspace(2 ** 25);
const readerOf = (writer) => new FieldReader(ByteReader.of(writer.bytes));
const value = fc.oneof(fc.nat(2), fc.nat(40), fc.nat(2 ** 18 - 1));
const runs = fc.array(fc.tuple(fc.nat(29), value, fc.constantFrom(1, 1, 3, 40, 2048)), { maxLength: 60, size: 'max' });

const CODINGS = [true, false].flatMap((usesAns) =>
  ['off', 'runs', 'greedy', 'optimal'].map((lz77) => ({ usesAns, lz77 })),
);

test.each(CODINGS)('any tokens are read back, at any bit (%j)', (coding) =>
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 30 }), runs, fc.nat(7), (contexts, given, offset) => {
      // Some runs come twice, for the copies that reach further back.
      const tokens = [...given, ...given.slice(-6)].flatMap(([context, value, count]) =>
        Array(count).fill([context % contexts, value]),
      );
      const list = new TokenList();
      for (const token of tokens) list.add(...token);
      const writer = new FieldWriter().bits(offset, 0);
      writeWholeStream(work, writer, list, contexts, coding);
      const reader = readerOf(writer.bits(9, 0x155));
      reader.skip(offset);
      const stream = new EntropyStream(reader, contexts, new Budget('symbols', 1e9));
      expect(tokens.every(([context, value]) => stream.read(context) === value)).toBe(true);
      stream.expectEnd();
      expect(reader.bits(9)).toBe(0x155);
    }),
    { seed: 1, numRuns: 40 },
  ),
);

test('a float of 16 bits is written as the standard lays it out', () => {
  expect(Buffer.from(new FieldWriter().f16(1).f16(-2).f16(65504).f16(0).bytes).toString('hex')).toBe(
    '003c00c0ff7b0000',
  );
  for (const number of [0.1, -0.3333, 1.9999, 3e-6, 1234.5])
    expect(readerOf(new FieldWriter().f16(number)).f16()).toBe(asF16(number));
});

test.each([0, 1, 16, 17, 272, 273, 4095, 4096, 2 ** 31])('a 64-bit field holds %i', (number) => {
  expect(readerOf(new FieldWriter().u64(number)).u64()).toBe(number);
});
