// ITU-T H.265 7.3.6: the header of an intra slice's segment, with the ranges of 7.4.7.
import { malformed } from '../../../../../errors.js';
import type { ByteReader } from '../../../../bytes/byte-reader.js';
import { MAX_CHROMA_QP_OFFSET, MAX_PPS_ID, readDeblocking, type Deblocking, type HevcPps } from './hevc-pps.js';
import { MAX_REFERENCES, readShortTermSet, type HevcSps } from './hevc-sps.js';
import { HevcNalType } from './nal.js';
import { Syntax } from './syntax.js';

const INTRA_SLICE = 2;
const MAX_QP = 51;
const MAX_EXTENSION_BYTES = 256;

/** What the segments of one slice share. */
export interface Slice {
  qp: number;
  cbOffset: number;
  crOffset: number;
  hasChromaOffsets: boolean;
  hasLumaSao: boolean;
  hasChromaSao: boolean;
  deblocking: Deblocking;
  filtersAcrossSlices: boolean;
}

export interface SegmentHeader {
  ppsId: number;
  /** This is its first coding tree block, counted row by row over the picture. */
  address: number;
  /** A segment that goes on with the slice before it has none. */
  slice?: Slice;
}

function bitsToCount(count: number): number {
  return Math.ceil(Math.log2(Math.max(1, count)));
}

function readStart(nal: ByteReader): { s: Syntax; type: number; isFirst: boolean; ppsId: number } {
  const type = nal.u16() >> 9;
  const s = new Syntax(nal, 'H.265 slice header');
  const isFirst = s.flag('first_slice_segment_in_pic_flag');
  if (type >= HevcNalType.firstRandomAccess) s.flag('no_output_of_prior_pics_flag');
  return { s, type, isFirst, ppsId: s.ue('slice_pic_parameter_set_id', MAX_PPS_ID) };
}

export function parsePpsIdOfSlice(nal: ByteReader): number {
  return readStart(nal.fork()).ppsId;
}

/** An intra picture still lists the pictures that later ones will refer to. */
function skipReferences(s: Syntax, { fields, referenceSets }: HevcSps): void {
  const orderCountBits = fields.log2_max_pic_order_cnt_lsb_minus4! + 4;
  s.u('slice_pic_order_cnt_lsb', orderCountBits);
  if (s.flag('short_term_ref_pic_set_sps_flag')) s.u('short_term_ref_pic_set_idx', bitsToCount(referenceSets.length));
  else readShortTermSet(s, referenceSets, true);
  if (fields.long_term_ref_pics_present_flag) {
    const listed = fields.num_long_term_ref_pics_sps!;
    const chosen = listed > 0 ? s.ue('num_long_term_sps', listed) : 0;
    const count = chosen + s.ue('num_long_term_pics', MAX_REFERENCES);
    for (let i = 0; i < count; i++) {
      s.bits.skip(i < chosen ? bitsToCount(listed) : orderCountBits + 1); // lt_idx_sps, or poc_lsb_lt and its flag
      if (s.flag('delta_poc_msb_present_flag')) s.ue('delta_poc_msb_cycle_lt');
    }
  }
  if (fields.sps_temporal_mvp_enabled_flag) s.flag('slice_temporal_mvp_enabled_flag');
}

function readSlice(s: Syntax, type: number, sps: HevcSps, pps: HevcPps): Slice {
  const { fields } = pps;
  if (fields.output_flag_present_flag) s.flag('pic_output_flag');
  if (type !== HevcNalType.idr && type !== HevcNalType.idrWithLeading) skipReferences(s, sps);
  const hasSao = sps.fields.sample_adaptive_offset_enabled_flag === 1;
  const hasLumaSao = hasSao && s.flag('slice_sao_luma_flag');
  const hasChromaSao = hasSao && sps.header.chroma !== '4:0:0' && s.flag('slice_sao_chroma_flag');
  const statedQp = 26 + fields.init_qp_minus26! + s.se('slice_qp_delta');
  const qp = s.check('SliceQpY', statedQp, -6 * sps.fields.bit_depth_luma_minus8!, MAX_QP);
  const offset = (name: string): number =>
    fields.pps_slice_chroma_qp_offsets_present_flag ? s.listSe(name, -MAX_CHROMA_QP_OFFSET, MAX_CHROMA_QP_OFFSET) : 0;
  const cbOffset = fields.pps_cb_qp_offset! + offset('slice_cb_qp_offset');
  const crOffset = fields.pps_cr_qp_offset! + offset('slice_cr_qp_offset');
  const hasChromaOffsets = pps.chromaOffsets.length > 0 && s.flag('cu_chroma_qp_offset_enabled_flag');
  const overrides = fields.deblocking_filter_override_enabled_flag === 1 && s.flag('deblocking_filter_override_flag');
  const deblocking = overrides ? readDeblocking(s) : pps.deblocking;
  const isFiltered = hasLumaSao || hasChromaSao || deblocking.isEnabled;
  const filtersAcrossSlices =
    fields.pps_loop_filter_across_slices_enabled_flag === 1 &&
    (!isFiltered || s.flag('slice_loop_filter_across_slices_enabled_flag'));
  return { qp, cbOffset, crOffset, hasChromaOffsets, hasLumaSao, hasChromaSao, deblocking, filtersAcrossSlices };
}

/** Leaves `nal` at the segment's data. */
export function readSegmentHeader(nal: ByteReader, sps: HevcSps, pps: HevcPps): SegmentHeader {
  const { s, type, isFirst, ppsId } = readStart(nal);
  const { fields } = pps;
  const blocks = sps.widthInCtbs * sps.heightInCtbs;
  const isDependent =
    !isFirst && fields.dependent_slice_segments_enabled_flag === 1 && s.flag('dependent_slice_segment_flag');
  const address = isFirst ? 0 : s.u('slice_segment_address', bitsToCount(blocks), blocks - 1);
  let slice: Slice | undefined;
  if (!isDependent) {
    s.bits.skip(fields.num_extra_slice_header_bits!); // slice_reserved_flag
    if (s.ue('slice_type', INTRA_SLICE) !== INTRA_SLICE)
      throw malformed('an HEVC slice is predicted from a picture that is not there');
    slice = readSlice(s, type, sps, pps);
  }
  // Substreams are decoded one after the other, so where each begins need not be known.
  if (fields.tiles_enabled_flag || fields.entropy_coding_sync_enabled_flag) {
    const entryPoints = s.ue('num_entry_point_offsets', blocks - 1);
    if (entryPoints > 0) s.bits.skip(entryPoints * (s.ue('offset_len_minus1', 31) + 1));
  }
  if (fields.slice_segment_header_extension_present_flag)
    s.bits.skip(8 * s.ue('slice_segment_header_extension_length', MAX_EXTENSION_BYTES));
  s.check('alignment_bit_equal_to_one', s.bits.bit(), 1, 1);
  return { ppsId, address, slice };
}
