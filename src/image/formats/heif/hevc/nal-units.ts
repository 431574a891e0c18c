// Picks the NAL units that the first picture of an HEVC item needs. A decoder sees no others, so an item that holds a
// whole video, or further layers, costs no more than its headers say.
import { ByteReader } from '../../../bytes/byte-reader.js';
import type { CodedItem } from '../coded-item.js';
import { HEVC_NAL_HEADER_BYTES, HevcNalType, nalUnitsOf } from '../parser/video/nal.js';

/** These are forbidden_zero_bit and nuh_layer_id. */
const NOT_BASE_LAYER = 0x81f8;
const FIRST_SLICE_SEGMENT_IN_PICTURE = 0x80;

export interface NalUnit {
  type: number;
  /** These include the header, and the bytes that prevent emulation of a start code. */
  bytes: Uint8Array;
}

export function isSlice({ type }: NalUnit): boolean {
  return (
    type <= HevcNalType.lastLeading || (type >= HevcNalType.firstRandomAccess && type <= HevcNalType.lastRandomAccess)
  );
}

/** Gives the parameter sets that come before the picture, and then its slice segments. */
export function firstPictureOf({ config, data }: CodedItem): NalUnit[] {
  const units: NalUnit[] = [];
  let hasSlices = false;
  for (const nal of nalUnitsOf('hevc', ByteReader.of(config).window(), ByteReader.of(data).window())) {
    if (nal.length <= HEVC_NAL_HEADER_BYTES || (nal.fork().u16() & NOT_BASE_LAYER) !== 0) continue;
    const unit = { type: nal.peekU8() >> 1, bytes: nal.bytes() };
    if (isSlice(unit)) {
      if (hasSlices && unit.bytes[HEVC_NAL_HEADER_BYTES]! & FIRST_SLICE_SEGMENT_IN_PICTURE) break;
      hasSlices = true;
      units.push(unit);
    } else if (!hasSlices && unit.type >= HevcNalType.vps && unit.type <= HevcNalType.pps) units.push(unit);
  }
  return units;
}
