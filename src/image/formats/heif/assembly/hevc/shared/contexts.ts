// The contexts of an intra slice, by their first index, and their initial values from 9.3.2.2.
import { contextOf } from './cabac';
import { bufferOf, clamp, CONTEXTS, Decoder } from './decoder';

export const SAO_MERGE = 0;
export const SAO_TYPE = 1;
export const SPLIT_CODING_UNIT = 2;
export const TRANSQUANT_BYPASS = 5;
export const PART_MODE = 6;
export const PREVIOUS_LUMA_MODE = 7;
export const CHROMA_MODE = 8;
export const SPLIT_TRANSFORM = 9;
export const CBF_LUMA = 12;
export const CBF_CHROMA = 14;
export const QP_DELTA = 19;
export const TRANSFORM_SKIP = 21;
export const LAST_X = 23;
export const LAST_Y = 41;
export const CODED_SUB_BLOCK = 59;
export const SIGNIFICANT = 63;
export const GREATER_THAN_1 = 105;
export const GREATER_THAN_2 = 129;
/** Blocks without a transform may share one context for significance: this for luma, and the next for chroma. */
export const SKIPPED_SIGNIFICANT = 135;
export const CHROMA_OFFSET_FLAG = 137;
export const CHROMA_OFFSET_INDEX = 138;
export const LUMA_SHARE = 139;
export const LUMA_SHARE_SIGN = 147;
const COUNT = 149;
/** The four bytes that the Rice parameters start from lie after the contexts, since they are reset and saved with them. */
export const RICE_STATISTICS = COUNT;

// prettier-ignore
const INITIAL_VALUES = memory.data<u8>([
  153, 200, 139, 141, 157, 154, 184, 184, 63, 153, 138, 138, 111, 141, 94, 138, 182, 154, 154, 154, 154, 139, 139,
  110, 110, 124, 125, 140, 153, 125, 127, 140, 109, 111, 143, 127, 111, 79, 108, 123, 63,
  110, 110, 124, 125, 140, 153, 125, 127, 140, 109, 111, 143, 127, 111, 79, 108, 123, 63,
  91, 171, 134, 141,
  111, 111, 125, 110, 110, 94, 124, 108, 124, 107, 125, 141, 179, 153, 125, 107, 125, 141, 179, 153, 125, 107, 125, 141,
  179, 153, 125, 140, 139, 182, 182, 152, 136, 152, 136, 153, 136, 139, 111, 136, 139, 111,
  140, 92, 137, 138, 140, 152, 138, 139, 153, 74, 149, 92, 139, 107, 122, 152, 140, 179, 166, 182, 140, 227, 122, 197,
  138, 153, 136, 167, 152, 152,
  141, 111, 154, 154, 154, 154, 154, 154, 154, 154, 154, 154, 154, 154,
]);

export function contextAt(d: Decoder, index: u32): usize {
  return bufferOf(d, CONTEXTS) + 8 * index;
}

export function resetContexts(d: Decoder): void {
  store<u32>(contextAt(d, RICE_STATISTICS), 0);
  for (let index = 0; index < COUNT; index++) {
    const value = <i32>load<u8>(INITIAL_VALUES + index);
    const slope = (value >> 4) * 5 - 45;
    const level = clamp(((slope * clamp(d.sliceQp, 0, 51)) >> 4) + ((value & 15) << 3) - 16, 1, 126);
    store<u64>(contextAt(d, index), level > 63 ? contextOf(level - 64, 1) : contextOf(63 - level, 0));
  }
}
