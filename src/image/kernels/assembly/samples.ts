// Converts samples between 8-bit, 16-bit and float (0 to 1), and pixels between channel layouts.
import { INTEGER_BIAS } from './shared/vectors';

function toInteger(value: v128, scale: f32): v128 {
  // The order of min and max turns NaN into 0.
  const clamped = f32x4.pmin(f32x4.splat(1), f32x4.pmax(f32x4.splat(0), value));
  const shifted = f32x4.add(f32x4.mul(clamped, f32x4.splat(scale)), f32x4.splat(INTEGER_BIAS));
  return v128.and(shifted, i32x4.splat(0xffff));
}

function storeFloats(to: usize, words: v128, scale: v128): void {
  v128.store(to, f32x4.mul(f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(words)), scale));
  v128.store(to, f32x4.mul(f32x4.convert_i32x4_s(i32x4.extend_high_i16x8_u(words)), scale), 16);
}

function loadWords(from: usize, scale: f32): v128 {
  return i16x8.narrow_i32x4_u(toInteger(v128.load(from), scale), toInteger(v128.load(from, 16), scale));
}

export function u8ToF32(from: usize, to: usize, count: usize): void {
  const scale = f32x4.splat(1.0 / 255);
  for (let i: usize = 0; i < count; i += 8) storeFloats(to + 4 * i, v128.load8x8_u(from + i), scale);
}

export function u16ToF32(from: usize, to: usize, count: usize): void {
  const scale = f32x4.splat(1.0 / 65535);
  for (let i: usize = 0; i < count; i += 8) storeFloats(to + 4 * i, v128.load(from + 2 * i), scale);
}

export function f32ToU8(from: usize, to: usize, count: usize): void {
  for (let i: usize = 0; i < count; i += 16) {
    v128.store(to + i, i8x16.narrow_i16x8_u(loadWords(from + 4 * i, 255), loadWords(from + 4 * i + 32, 255)));
  }
}

export function f32ToU16(from: usize, to: usize, count: usize): void {
  for (let i: usize = 0; i < count; i += 8) v128.store(to + 2 * i, loadWords(from + 4 * i, 65535));
}

export function u8ToU16(from: usize, to: usize, count: usize): void {
  for (let i: usize = 0; i < count; i += 8)
    v128.store(to + 2 * i, i16x8.mul(v128.load8x8_u(from + i), i16x8.splat(257)));
}

/** round(v / 257) = (t - (t >> 8)) >> 8, with t = v + 128 */
export function u16ToU8(from: usize, to: usize, count: usize): void {
  for (let i: usize = 0; i < count; i += 8) {
    const biased = i16x8.add_sat_u(v128.load(from + 2 * i), i16x8.splat(128));
    const bytes = i16x8.shr_u(i16x8.sub(biased, i16x8.shr_u(biased, 8)), 8);
    v128.store64_lane(to + i, i8x16.narrow_i16x8_u(bytes, bytes), 0);
  }
}

/** Video levels to full range: value = (value - black) / (white - black), clipped, for samples of one or two bytes. */
export function expandRange(row: usize, count: usize, sampleBytes: usize, black: f32, white: f32): void {
  const top: f32 = sampleBytes == 1 ? 255 : 65535;
  const scale = top / (white - black);
  for (let i: usize = 0; i < count; i++) {
    const stored = sampleBytes == 1 ? <f32>load<u8>(row + i) : <f32>load<u16>(row + 2 * i);
    const value = <u32>(min<f32>(top, max<f32>(0, (stored - black) * scale)) + 0.5);
    if (sampleBytes == 1) store<u8>(row + i, value);
    else store<u16>(row + 2 * i, value);
  }
}

function remap<T>(from: usize, to: usize, pixels: usize, fromChannels: usize, toChannels: usize, opaque: T): void {
  const size = sizeof<T>();
  const colorStep = fromChannels >= 3 ? size : 0;
  for (let i: usize = 0; i < pixels; i++) {
    store<T>(to, load<T>(from));
    if (toChannels >= 3) {
      store<T>(to + size, load<T>(from + colorStep));
      store<T>(to + 2 * size, load<T>(from + 2 * colorStep));
    }
    from += fromChannels * size;
    to += toChannels * size;
    if (toChannels % 2 == 0) store<T>(to - size, fromChannels % 2 == 0 ? load<T>(from - size) : opaque);
  }
}

/** Grey is repeated to make colour, and the first channel stands for colour as grey. Alpha is dropped, or made opaque. */
export function remapChannels(
  from: usize,
  to: usize,
  pixels: usize,
  fromChannels: usize,
  toChannels: usize,
  sampleBytes: usize,
): void {
  if (sampleBytes == 1) remap<u8>(from, to, pixels, fromChannels, toChannels, 0xff);
  else if (sampleBytes == 2) remap<u16>(from, to, pixels, fromChannels, toChannels, 0xffff);
  else remap<f32>(from, to, pixels, fromChannels, toChannels, 1);
}
