// Makes rows of full-range grey or RGB from rows of planes. Planes of more than 8 bits are floats, and give 16 bits.
import { ByteWriter } from '../../bytes/byte-writer.js';
import type { RowJoiner } from '../../codec/plane-orders.js';
import { lumaLevelsOf, toRgbFormulas, type YcbcrCoding } from '../../color/ycbcr.js';
import type { Workspace } from '../../kernels/workspace.js';
import { sampleConverter } from '../../raster/convert.js';

/** A deep sample is this many times its level on the scale of 8 bits. */
const DEEP_LEVEL = 256;

export interface HeldJoiner extends Disposable {
  join: RowJoiner;
}

export function grayJoiner(work: Workspace, coding: YcbcrCoding, width: number): HeldJoiner {
  const isDeep = coding.bitDepth > 8;
  const convert = isDeep ? sampleConverter(work, 'f32', 'u16') : sampleConverter(work, 'u8', 'u8');
  const { zero, span } = lumaLevelsOf(coding);
  const level = isDeep ? DEEP_LEVEL : 1;
  const join: RowJoiner = ([luma], to) => {
    convert(luma!, to, width);
    if (isDeep || !coding.fullRange)
      work.kernels.expandRange(to, width, isDeep ? 2 : 1, zero * level, (zero + span) * level);
  };
  return { join, [Symbol.dispose]: () => {} };
}

function byteFormulas({ kernels }: Workspace, coding: YcbcrCoding): Uint8Array {
  const one = 2 ** kernels.RGB_FRACTION_BITS.value;
  const formulas = new ByteWriter('little');
  for (const { factors, term } of toRgbFormulas(coding)) {
    for (const factor of [...factors, 0]) formulas.i16(Math.round(0xff * factor * one));
    formulas.i32(Math.round((0xff * term + 0.5) * one));
  }
  return formulas.finish();
}

function floatFormulas(coding: YcbcrCoding): Float32Array {
  const rows = toRgbFormulas(coding).map(({ factors, term }) => [
    ...factors.map((factor) => (factor * 0xffff) / DEEP_LEVEL),
    term,
  ]);
  return Float32Array.from({ length: 16 }, (_, at) => 0xffff * (rows[at % 4]?.[at >> 2] ?? 0));
}

export function colorJoiner(work: Workspace, coding: YcbcrCoding, width: number): HeldJoiner {
  const isDeep = coding.bitDepth > 8;
  const convert = isDeep ? work.kernels.floatPlanesToRgb : work.kernels.bytePlanesToRgb;
  const formulas = work.place(isDeep ? floatFormulas(coding) : byteFormulas(work, coding));
  return {
    join: ([luma, blue, red], to) => convert(luma!, blue!, red!, to, width, formulas.address),
    [Symbol.dispose]: formulas[Symbol.dispose],
  };
}
