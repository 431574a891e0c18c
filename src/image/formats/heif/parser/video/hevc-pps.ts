// ITU-T H.265 7.3.2.3: the picture parameter set, with the ranges of 7.4.3.3.
import { readScalingLists, type ScalingLists } from './hevc-scaling-lists.js';
import type { HevcSps } from './hevc-sps.js';
import { HEVC_NAL_HEADER_BYTES, removeEmulationPrevention } from './nal.js';
import { Syntax } from './syntax.js';

/** No set with every list and the most tiles is this long, and extensions that we do not read may be cut. */
const MAX_PPS_BYTES = 8192;
const MAX_ID_BYTES = 8;
export const MAX_PPS_ID = 63;
export const MAX_CHROMA_QP_OFFSET = 12;
const MAX_FILTER_OFFSET = 6;

export interface Deblocking {
  isEnabled: boolean;
  betaOffset: number;
  tcOffset: number;
}

export interface HevcPps {
  /** These go by their names in the standard. A flag that is absent is not set. */
  fields: Record<string, number>;
  /** Tiles are measured in coding tree blocks. */
  tileWidths: number[];
  tileHeights: number[];
  deblocking: Deblocking;
  scalingLists?: ScalingLists;
  /** These are pairs, for Cb and Cr, from which a coding unit may choose. */
  chromaOffsets: number[];
}

function syntaxOf(nal: Uint8Array, maxBytes: number): Syntax {
  const payload = removeEmulationPrevention(nal.subarray(0, maxBytes)).skip(HEVC_NAL_HEADER_BYTES);
  return new Syntax(payload, 'H.265 picture parameter set');
}

export function parseHevcPpsIds(nal: Uint8Array): { id: number; spsId: number } {
  const s = syntaxOf(nal, MAX_ID_BYTES);
  return { id: s.ue('pps_pic_parameter_set_id', MAX_PPS_ID), spsId: s.ue('pps_seq_parameter_set_id', 15) };
}

/** A slice header may have the same fields. */
export function readDeblocking(s: Syntax): Deblocking {
  const isEnabled = !s.flag('deblocking_filter_disabled_flag');
  const offset = (name: string): number => (isEnabled ? 2 * s.listSe(name, -MAX_FILTER_OFFSET, MAX_FILTER_OFFSET) : 0);
  return { isEnabled, betaOffset: offset('beta_offset_div2'), tcOffset: offset('tc_offset_div2') };
}

function readTileSizes(s: Syntax, count: number, total: number, isUniform: boolean): number[] {
  if (isUniform)
    return Array.from(
      { length: count },
      (_, i) => Math.floor(((i + 1) * total) / count) - Math.floor((i * total) / count),
    );
  const sizes = Array.from({ length: count - 1 }, () => s.listUe('tile_size_minus1', total) + 1);
  const rest = sizes.reduce((left, size) => left - size, total);
  return [...sizes, s.check("the last tile's size", rest, 1, total)];
}

function readTiles(s: Syntax, { widthInCtbs, heightInCtbs }: HevcSps): Pick<HevcPps, 'tileWidths' | 'tileHeights'> {
  const columns = s.ue('num_tile_columns_minus1', widthInCtbs - 1) + 1;
  const rows = s.ue('num_tile_rows_minus1', heightInCtbs - 1) + 1;
  const isUniform = s.flag('uniform_spacing_flag');
  const tileWidths = readTileSizes(s, columns, widthInCtbs, isUniform);
  const tileHeights = readTileSizes(s, rows, heightInCtbs, isUniform);
  s.flag('loop_filter_across_tiles_enabled_flag');
  return { tileWidths, tileHeights };
}

/** 7.3.2.3.2. Gives the chroma offsets. */
function readRangeExtension(s: Syntax, { fields }: HevcSps): number[] {
  if (s.fields.transform_skip_enabled_flag) s.ue('log2_max_transform_skip_block_size_minus2', 3);
  s.flag('cross_component_prediction_enabled_flag');
  const offsets: number[] = [];
  if (s.flag('chroma_qp_offset_list_enabled_flag')) {
    s.ue('diff_cu_chroma_qp_offset_depth', fields.log2_diff_max_min_luma_coding_block_size);
    const pairs = s.ue('chroma_qp_offset_list_len_minus1', 5) + 1;
    while (offsets.length < 2 * pairs)
      offsets.push(s.listSe('qp_offset_list', -MAX_CHROMA_QP_OFFSET, MAX_CHROMA_QP_OFFSET));
  }
  s.ue('log2_sao_offset_scale_luma', Math.max(0, fields.bit_depth_luma_minus8! - 2));
  s.ue('log2_sao_offset_scale_chroma', Math.max(0, fields.bit_depth_chroma_minus8! - 2));
  return offsets;
}

/** Gives the chroma offsets. The extensions for further layers and for depth maps do not bear on the base layer. */
function readExtensions(s: Syntax, sps: HevcSps): number[] {
  if (!s.flag('pps_extension_present_flag')) return [];
  const [range, multilayer, threeD, screenContent] = ['range', 'multilayer', '3d', 'scc'].map((name) =>
    s.flag(`pps_${name}_extension_flag`),
  );
  s.u('pps_extension_4bits', 4);
  const offsets = range ? readRangeExtension(s, sps) : [];
  if (screenContent && !multilayer && !threeD)
    s.flags('pps_curr_pic_ref_enabled_flag', 'residual_adaptive_colour_transform_enabled_flag');
  return offsets;
}

export function parseHevcPps(nal: Uint8Array, sps: HevcSps): HevcPps {
  const s = syntaxOf(nal, MAX_PPS_BYTES);
  s.ue('pps_pic_parameter_set_id');
  s.ue('pps_seq_parameter_set_id');
  s.flags('dependent_slice_segments_enabled_flag', 'output_flag_present_flag');
  s.u('num_extra_slice_header_bits', 3);
  s.flags('sign_data_hiding_enabled_flag', 'cabac_init_present_flag');
  s.ue('num_ref_idx_l0_default_active_minus1');
  s.ue('num_ref_idx_l1_default_active_minus1');
  s.se('init_qp_minus26');
  s.flags('constrained_intra_pred_flag', 'transform_skip_enabled_flag');
  if (s.flag('cu_qp_delta_enabled_flag'))
    s.ue('diff_cu_qp_delta_depth', sps.fields.log2_diff_max_min_luma_coding_block_size);
  for (const name of ['pps_cb_qp_offset', 'pps_cr_qp_offset'])
    s.check(name, s.se(name), -MAX_CHROMA_QP_OFFSET, MAX_CHROMA_QP_OFFSET);
  s.flags('pps_slice_chroma_qp_offsets_present_flag', 'weighted_pred_flag', 'weighted_bipred_flag');
  s.flag('transquant_bypass_enabled_flag');
  const hasTiles = s.flag('tiles_enabled_flag');
  s.flag('entropy_coding_sync_enabled_flag');
  const tiles = hasTiles ? readTiles(s, sps) : { tileWidths: [sps.widthInCtbs], tileHeights: [sps.heightInCtbs] };
  s.flag('pps_loop_filter_across_slices_enabled_flag');
  let deblocking = { isEnabled: true, betaOffset: 0, tcOffset: 0 };
  if (s.flag('deblocking_filter_control_present_flag')) {
    s.flag('deblocking_filter_override_enabled_flag');
    deblocking = readDeblocking(s);
  }
  const scalingLists = s.flag('pps_scaling_list_data_present_flag') ? readScalingLists(s) : undefined;
  s.flag('lists_modification_present_flag');
  s.ue('log2_parallel_merge_level_minus2');
  s.flag('slice_segment_header_extension_present_flag');
  return { fields: s.fields, ...tiles, deblocking, scalingLists, chromaOffsets: readExtensions(s, sps) };
}
