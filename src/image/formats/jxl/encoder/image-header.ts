// The size and metadata that open a codestream (ISO/IEC 18181-1, annexes D and E), for sRGB coded as XYB.
import { Transfer } from '../../../color/cicp.js';
import type { Shape } from '../../../raster/raster.js';
import { CODESTREAM_SIGNATURE } from '../parser/container.js';
import { ENUM } from '../parser/fields.js';
import { BIT_DEPTH, ColorSpace, SIDE, WhitePoint } from '../parser/image-header.js';
import { FieldWriter } from './field-writer.js';

const RELATIVE_INTENT = 1;

export function imageHeaderOf({ width, height, channels, sample }: Shape): Uint8Array {
  const writer = new FieldWriter().append(Buffer.from(CODESTREAM_SIGNATURE, 'latin1'));
  writer.flag(false).u32(SIDE, height).bits(3, 0).u32(SIDE, width); // div8, height, ratio, width
  writer.flag(false).flag(false); // all_default, extra_fields
  writer.flag(false).u32(BIT_DEPTH, sample === 'u8' ? 8 : 16);
  writer.flag(true).zero().flag(true); // modular_16bit_buffers, num_extra, xyb_encoded
  const isGray = channels === 1;
  writer.flag(!isGray); // The default colour encoding is sRGB.
  if (isGray) {
    writer.flag(false).u32(ENUM, ColorSpace.gray).u32(ENUM, WhitePoint.d65);
    writer.flag(false).u32(ENUM, Transfer.srgb).u32(ENUM, RELATIVE_INTENT);
  }
  return writer.zero().flag(true).finish(); // extensions, default_m
}
