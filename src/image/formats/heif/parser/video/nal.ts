// What H.264 and H.265 have in common.
import type { Budget } from '../../../../bytes/budget.js';
import { ByteReader } from '../../../../bytes/byte-reader.js';
import type { Rect, Size } from '../../../../geometry.js';
import { UNSPECIFIED, type Cicp } from '../../../../header/image-info.js';
import type { Syntax } from './syntax.js';

const EXTENDED_SAR = 255;
export const MAX_CODED_SIDE = 65_535;
export const HEVC_NAL_HEADER_BYTES = 2;
/** ITU-T H.265 table 7-1 */
// prettier-ignore
export const HevcNalType = {
  lastLeading: 9, firstRandomAccess: 16, idrWithLeading: 19, idr: 20, lastRandomAccess: 21, vps: 32, sps: 33, pps: 34,
} as const;

/**
 * ISO/IEC 14496-15: yields the units of an HEVC or AVC decoder configuration record, and then the length-prefixed ones
 * of `data` while `goesOn`. A decoder needs no budget, since the parser has been through the same bytes with one.
 */
export function* nalUnitsOf(
  coding: 'hevc' | 'h264',
  config: ByteReader,
  data: ByteReader | undefined,
  goesOn: () => boolean = () => true,
  budget?: Budget,
): Generator<ByteReader> {
  const isHevc = coding === 'hevc';
  const lengthBytes = (config.seek(isHevc ? 21 : 4).u8() & 3) + 1;
  for (let arrays = isHevc ? config.u8() : 1; arrays > 0; arrays--) {
    const count = isHevc ? config.skip(1).u16() : config.u8() & 0x1f;
    budget?.spend(1 + count);
    for (let i = 0; i < count; i++) yield config.window(config.u16());
  }
  while (data && data.remaining >= lengthBytes && goesOn()) yield data.window(data.uint(lengthBytes));
}

/** Drops the 03 that an encoder puts after every 00 00 so that no start code appears by chance. */
export function removeEmulationPrevention(nal: Uint8Array): ByteReader {
  const payload = new Uint8Array(nal.length);
  let length = 0;
  let zeros = 0;
  for (const byte of nal) {
    if (zeros < 2 || byte !== 3) payload[length++] = byte;
    zeros = byte === 0 ? zeros + 1 : 0;
  }
  return ByteReader.of(payload).window(length);
}

/** The part that is left inside a cropping window, whose offsets count in units of `unit` pixels. */
export function readWindow(s: Syntax, prefix: string, coded: Size, unit: Size): Rect {
  const [left, right, top, bottom] = ['left', 'right', 'top', 'bottom'].map((side) => s.ue(`${prefix}_${side}_offset`));
  return {
    left: unit.width * left!,
    top: unit.height * top!,
    width: s.check('the cropped width', coded.width - unit.width * (left! + right!), 1, coded.width),
    height: s.check('the cropped height', coded.height - unit.height * (top! + bottom!), 1, coded.height),
  };
}

/** Gives the luma samples that share one chroma sample, which the standards call SubWidthC and SubHeightC. */
export function chromaUnit(chromaFormat: number): Size {
  return { width: chromaFormat === 1 || chromaFormat === 2 ? 2 : 1, height: chromaFormat === 1 ? 2 : 1 };
}

/** The opening fields of the video usability information. */
export function readVuiDisplay(s: Syntax): Cicp | undefined {
  if (s.flag('aspect_ratio_info_present_flag') && s.u('aspect_ratio_idc', 8) === EXTENDED_SAR) {
    s.u('sar_width', 16);
    s.u('sar_height', 16);
  }
  if (s.flag('overscan_info_present_flag')) s.flag('overscan_appropriate_flag');
  let cicp: Cicp | undefined;
  if (s.flag('video_signal_type_present_flag')) {
    s.u('video_format', 3);
    const fullRange = s.flag('video_full_range_flag');
    const described = s.flag('colour_description_present_flag');
    const codePoint = (name: string): number => (described ? s.u(name, 8) : UNSPECIFIED);
    const primaries = codePoint('colour_primaries');
    const transfer = codePoint('transfer_characteristics');
    cicp = { primaries, transfer, matrix: codePoint('matrix_coefficients'), fullRange };
  }
  if (s.flag('chroma_loc_info_present_flag')) {
    s.ue('chroma_sample_loc_type_top_field', 5);
    s.ue('chroma_sample_loc_type_bottom_field', 5);
  }
  return cicp;
}
