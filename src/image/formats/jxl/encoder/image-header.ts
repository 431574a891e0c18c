// The size and metadata that open a codestream (ISO/IEC 18181-1, annexes D and E), for a picture coded as XYB.
import { chromaticitiesOf, D65_WHITE, SRGB_PRIMARIES, Transfer } from '../../../color/cicp.js';
import type { Size } from '../../../geometry.js';
import type { Chromaticity } from '../../../header/image-info.js';
import { CODESTREAM_SIGNATURE } from '../parser/container.js';
import { ENUM } from '../parser/fields.js';
import {
  BIT_DEPTH,
  CHROMATICITY,
  CICP_DISPLAY_P3,
  ColorSpace,
  LOOP_COUNT,
  Primaries,
  SIDE,
  TICKS,
  WhitePoint,
} from '../parser/image-header.js';
import type { ColorEncoding } from './color.js';
import { FieldWriter, packSigned } from './field-writer.js';

const RELATIVE_INTENT = 1;
const COORDINATE_UNIT = 1e6;
const GAMMA_UNIT = 1e7;
const TICKS_PER_SECOND = 1000;

export interface ImageFields extends Size {
  bitDepth: 8 | 16;
  isGray: boolean;
  hasAlpha: boolean;
  color: ColorEncoding;
  /** Only an animation has this. */
  loop?: number;
}

/** A decoder may hold modular samples in 16 signed bits unless this is so, and only the standard's level 10 allows it. */
export function hasWideSamples({ hasAlpha, bitDepth }: Pick<ImageFields, 'hasAlpha' | 'bitDepth'>): boolean {
  return hasAlpha && bitDepth === 16;
}

function writePoints(writer: FieldWriter, points: Chromaticity[]): void {
  for (const value of points.flat()) writer.u32(CHROMATICITY, packSigned(Math.round(value * COORDINATE_UNIT)));
}

function writeColor(writer: FieldWriter, { isGray, color: { primaries, transfer } }: ImageFields): void {
  const isDefault = !isGray && primaries === SRGB_PRIMARIES && transfer === Transfer.srgb;
  writer.flag(isDefault);
  if (isDefault) return;
  writer.flag(false).u32(ENUM, isGray ? ColorSpace.gray : ColorSpace.rgb); // want_icc, colour_space
  const isNamed = typeof primaries === 'number';
  const [red, green, blue, white] = isNamed ? chromaticitiesOf(primaries) : primaries;
  const isD65 = isGray || white.join() === D65_WHITE.join();
  writer.u32(ENUM, isD65 ? WhitePoint.d65 : WhitePoint.custom);
  if (!isD65) writePoints(writer, [white]);
  if (!isGray) writer.u32(ENUM, !isNamed ? Primaries.custom : primaries === CICP_DISPLAY_P3 ? Primaries.p3 : primaries);
  if (!isGray && !isNamed) writePoints(writer, [red, green, blue]);
  if (typeof transfer === 'number') writer.flag(false).u32(ENUM, transfer);
  else writer.flag(true).bits(24, Math.round(GAMMA_UNIT / transfer.gamma));
  writer.u32(ENUM, RELATIVE_INTENT);
}

export function imageHeaderOf(image: ImageFields): Uint8Array {
  const { width, height, bitDepth, hasAlpha, loop } = image;
  const { peakNits } = image.color;
  const writer = new FieldWriter().append(Buffer.from(CODESTREAM_SIGNATURE, 'latin1'));
  writer.flag(false).u32(SIDE, height).bits(3, 0).u32(SIDE, width); // div8, height, ratio, width
  const hasExtraFields = loop !== undefined || peakNits !== undefined;
  writer.flag(false).flag(hasExtraFields); // all_default, extra_fields
  if (hasExtraFields) writer.bits(3 + 1 + 1, 0).flag(loop !== undefined); // orientation, intrinsic size, preview
  if (loop !== undefined) writer.u32(TICKS, TICKS_PER_SECOND).zero().u32(LOOP_COUNT, loop).flag(false);
  writer.flag(false).u32(BIT_DEPTH, bitDepth);
  writer.flag(!hasWideSamples(image)).bits(2, Number(hasAlpha)); // modular_16bit_buffers, num_extra
  if (hasAlpha) writer.flag(bitDepth === 8); // The default extra channel is alpha of 8 bits.
  // Otherwise come its type, its depth, dim_shift, name_len and alpha_associated.
  if (hasWideSamples(image)) writer.zero().flag(false).u32(BIT_DEPTH, bitDepth).zero().zero().flag(false);
  writeColor(writer.flag(true), image); // xyb_encoded
  if (hasExtraFields) writer.flag(peakNits === undefined);
  if (peakNits) writer.f16(peakNits).f16(0).flag(false).f16(0); // min_nits, relative_to_max_display, linear_below
  return writer.zero().flag(true).bytes; // extensions, default_m
}
