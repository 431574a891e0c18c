import { crc32 as zlibCrc32 } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BitReader } from '../../src/image/bytes/bit-reader.js';
import { BitWriter } from '../../src/image/bytes/bit-writer.js';
import { Budget } from '../../src/image/bytes/budget.js';
import { ByteReader } from '../../src/image/bytes/byte-reader.js';
import { ByteWriter } from '../../src/image/bytes/byte-writer.js';
import { crc32 } from '../../src/image/bytes/crc32.js';

fc.configureGlobal({ seed: 1 });
const hex = (text) => Buffer.from(text, 'hex');
const typed = (code) => expect.objectContaining({ code });

describe.each([
  ['big', 'BE'],
  ['little', 'LE'],
])('%s-endian', (order, suffix) => {
  test.each([
    ['u8', 'UInt8', 1],
    ['i8', 'Int8', 1],
    ['u16', 'UInt16', 2],
    ['i16', 'Int16', 2],
    ['u24', 'UInt', 3],
    ['u32', 'UInt32', 4],
    ['i32', 'Int32', 4],
    ['u64', 'BigUInt64', 8],
    ['i64', 'BigInt64', 8],
    ['f32', 'Float', 4],
    ['f64', 'Double', 8],
  ])('%s agrees with Buffer', (method, name, size) => {
    fc.assert(
      fc.property(fc.uint8Array({ minLength: size, maxLength: size }), (data) => {
        const value = Buffer.from(data)[`read${name}${size > 1 ? suffix : ''}`](0, size);
        fc.pre(!Number.isNaN(value));
        expect(ByteReader.of(data, order)[method]()).toBe(value);
        expect(new ByteWriter(order)[method](value).finish()).toEqual(data);
      }),
    );
  });
});

test('peek, skip, seek and the end check', () => {
  const reader = ByteReader.of(hex('0102030405'));
  expect(reader.peekU8()).toBe(1);
  expect(reader.skip(2).u8()).toBe(3);
  expect(reader.seek(1).u8()).toBe(2);
  expect(() => reader.expectEnd('it')).toThrow(/3 bytes left over/);
  reader.skip(3).expectEnd('it');
});

test('a window shares its bytes and cannot leave them', () => {
  const data = hex('0102030405');
  const window = ByteReader.of(data).skip(1).window(2);
  data[1] = 9;
  expect(window.u16()).toBe(0x0903);
  expect(() => window.u8()).toThrow(typed('malformed_image'));
  expect(() => window.seek(3)).toThrow(typed('malformed_image'));
});

test.each([4, -1, NaN, Infinity])('skipping %s of 3 bytes is a typed error', (count) => {
  expect(() => ByteReader.of(hex('010203')).skip(count)).toThrow(typed('truncated_image'));
});

test('a writer grows to its bound, rewrites fields, and refuses what does not fit', () => {
  const writer = new ByteWriter('big', 1000).skip(998).u16(7).seek(0).u8(1);
  expect(writer.finish()[0]).toBe(1);
  expect(writer.finish()[999]).toBe(7);
  expect(() => writer.seek(1000).u8(0)).toThrow(typed('limit_exceeded'));
  for (const value of [256, -1, 0.5]) expect(() => new ByteWriter().u8(value)).toThrow(RangeError);
});

test('bits come in either order', () => {
  const read = (order) => {
    const bits = new BitReader(ByteReader.of(hex('b4f0')), order);
    return [bits.flag(), bits.bits(3), bits.signed(6), bits.remaining];
  };
  expect(read('msb')).toEqual([true, 0b011, 0b010011, 6]);
  expect(read('lsb')).toEqual([false, 0b010, 0b001011, 6]);
});

test('Exp-Golomb codes match H.264 tables 9-2 and 9-3', () => {
  // 1 010 011 00100 00101 0001000
  const codes = hex('a64288');
  const read = (method) => {
    const bits = new BitReader(ByteReader.of(codes));
    return Array.from({ length: 6 }, () => bits[method]());
  };
  expect(read('expGolomb')).toEqual([0, 1, 2, 3, 4, 7]);
  expect(read('signedExpGolomb')).toEqual([0, 1, -1, 2, -2, 4]);
  expect(
    Buffer.from([0, 1, 2, 3, 4, 7].reduce((out, value) => out.expGolomb(value), new BitWriter()).finish()),
  ).toEqual(codes);
  expect(() => new BitReader(ByteReader.of(Buffer.alloc(9))).expGolomb()).toThrow(typed('malformed_image'));
});

test.each(['msb', 'lsb'])('%s fields of any width come back, and alignment meets the next byte', (order) => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.integer({ min: 1, max: 32 }), fc.integer())), (fields) => {
      const writer = new BitWriter(order);
      for (const [width, value] of fields)
        writer
          .bits(value >>> (32 - width), width)
          .signed(value >> (32 - width), width)
          .signedExpGolomb(value >> 1);
      const source = ByteReader.of(writer.align().bits(0x5a, 8).finish());
      const reader = new BitReader(source, order);
      for (const [width, value] of fields) {
        expect(reader.bits(width)).toEqual(value >>> (32 - width));
        expect(reader.signed(width)).toEqual(value >> (32 - width));
        expect(reader.signedExpGolomb()).toEqual(value >> 1);
      }
      expect(reader.align().bits(8)).toBe(0x5a);
      expect(() => reader.bit()).toThrow(typed('truncated_image'));
    }),
  );
});

test('CRC-32 agrees with zlib', () => {
  fc.assert(fc.property(fc.uint8Array({ maxLength: 200, size: 'max' }), (data) => crc32(data) === zlibCrc32(data)));
});

test('a spent budget gives both numbers', () => {
  expect(() => new Budget('things', 3).spend(4)).toThrow(
    expect.objectContaining({ problem: expect.objectContaining({ limit: 3, actual: 4 }) }),
  );
});
