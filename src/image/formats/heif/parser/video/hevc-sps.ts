// ITU-T H.265 7.3.2.2: the sequence parameter set, with the ranges of 7.4.3.2.
import { wholeOf, type Size } from '../../../../geometry.js';
import { readScalingLists, type ScalingLists } from './hevc-scaling-lists.js';
import { readHevcVui } from './hevc-vui.js';
import { chromaUnit, HEVC_NAL_HEADER_BYTES, MAX_CODED_SIDE, readWindow, removeEmulationPrevention } from './nal.js';
import { CHROMA_FORMATS, Syntax, type StreamHeader } from './syntax.js';

// prettier-ignore
const PROFILES: Record<number, string> = {
  1: 'Main', 2: 'Main 10', 3: 'Main Still Picture', 4: 'Range Extensions', 5: 'High Throughput', 9: 'Screen Content',
};
const PROFILE_BITS = 88;
export const MAX_REFERENCES = 16;
export const SCREEN_CONTENT_CODING = "HEVC's screen content coding";
const SCREEN_CONTENT_TOOLS = [
  'sps_curr_pic_ref_enabled_flag',
  'palette_mode_enabled_flag',
  'intra_boundary_filtering_disabled_flag',
];

export interface HevcSps {
  header: StreamHeader;
  /** These go by their names in the standard. A flag that is absent is not set. */
  fields: Record<string, number>;
  widthInCtbs: number;
  heightInCtbs: number;
  referenceSets: number[][];
  scalingLists?: ScalingLists;
}

function findUnreadFeature(fields: HevcSps['fields']): string | undefined {
  if (fields.separate_colour_plane_flag) return 'HEVC that codes each colour plane apart';
  // In 4:4:4 the picture's own parameters, which a probe does not read, may also turn on the adaptive colour transform.
  const mayTransformColor = fields.sps_scc_extension_flag === 1 && fields.chroma_format_idc === 3;
  return mayTransformColor || SCREEN_CONTENT_TOOLS.some((name) => fields[name]) ? SCREEN_CONTENT_CODING : undefined;
}

/** 7.3.3 */
function readProfileTierLevel(s: Syntax, subLayers: number): Record<string, unknown> {
  s.u('general_profile_space', 2);
  const tier = s.flag('general_tier_flag') ? 'High' : 'Main';
  const profile = s.u('general_profile_idc', 5);
  s.bits.skip(32); // general_profile_compatibility_flag
  s.flags('general_progressive_source_flag', 'general_interlaced_source_flag');
  s.flags('general_non_packed_constraint_flag', 'general_frame_only_constraint_flag');
  s.bits.skip(43 + 1); // constraint flags, general_inbld_flag
  const level = s.u('general_level_idc', 8) / 30;
  let subLayerBits = 0;
  for (let i = 1; i < subLayers; i++) subLayerBits += s.bits.bit() * PROFILE_BITS + s.bits.bit() * 8;
  s.bits.skip((subLayers > 1 ? 2 * (9 - subLayers) : 0) + subLayerBits); // reserved_zero_2bits, then the sub-layers
  return { profile: PROFILES[profile] ?? 'Other', tier, level };
}

function readSubLayerOrdering(s: Syntax, subLayers: number): void {
  for (let i = s.flag('sps_sub_layer_ordering_info_present_flag') ? 0 : subLayers - 1; i < subLayers; i++) {
    s.ue(`sps_max_dec_pic_buffering_minus1[${i}]`, MAX_REFERENCES - 1);
    s.ue(`sps_max_num_reorder_pics[${i}]`, MAX_REFERENCES - 1);
    s.ue(`sps_max_latency_increase_plus1[${i}]`);
  }
}

function readBlockSizes(s: Syntax, coded: Size): { log2Ctb: number; derived: Record<string, number> } {
  const log2MinCb = s.ue('log2_min_luma_coding_block_size_minus3', 3) + 3;
  const log2Ctb = s.check('CtbLog2SizeY', log2MinCb + s.ue('log2_diff_max_min_luma_coding_block_size'), 4, 6);
  const log2MinTb = s.ue('log2_min_luma_transform_block_size_minus2', log2MinCb - 3) + 2;
  const log2MaxTb = log2MinTb + s.ue('log2_diff_max_min_luma_transform_block_size', Math.min(log2Ctb, 5) - log2MinTb);
  s.ue('max_transform_hierarchy_depth_inter', log2Ctb - log2MinTb);
  s.ue('max_transform_hierarchy_depth_intra', log2Ctb - log2MinTb);
  const minCbSize = 2 ** log2MinCb;
  const ctbSize = 2 ** log2Ctb;
  s.check('the picture size modulo MinCbSizeY', (coded.width % minCbSize) + (coded.height % minCbSize), 0, 0);
  const widthInCtbs = Math.ceil(coded.width / ctbSize);
  const heightInCtbs = Math.ceil(coded.height / ctbSize);
  const transformSizes = { minTransformSize: 2 ** log2MinTb, maxTransformSize: 2 ** log2MaxTb };
  const inMinCbs = { widthInMinCbs: coded.width / minCbSize, heightInMinCbs: coded.height / minCbSize };
  return { log2Ctb, derived: { minCbSize, ctbSize, widthInCtbs, heightInCtbs, ...inMinCbs, ...transformSizes } };
}

function readPcm(s: Syntax, depths: number[], log2Ctb: number): void {
  s.u('pcm_sample_bit_depth_luma_minus1', 4, depths[0]! - 1);
  s.u('pcm_sample_bit_depth_chroma_minus1', 4, depths[1]! - 1);
  const room = Math.min(log2Ctb, 5) - 3;
  const min = s.ue('log2_min_pcm_luma_coding_block_size_minus3', room);
  s.ue('log2_diff_max_min_pcm_luma_coding_block_size', room - min);
  s.flag('pcm_loop_filter_disabled_flag');
}

/** 7.3.7. Gives picture order differences: those before this picture, nearest first, then those after it. */
export function readShortTermSet(s: Syntax, earlier: number[][], isInSlice = false): number[] {
  const deltas: number[] = [];
  if (earlier.length > 0 && s.bits.flag()) {
    const previous = earlier.at(-1 - (isInSlice ? s.listUe('delta_idx_minus1', earlier.length - 1) : 0))!;
    const shift = (s.bits.flag() ? -1 : 1) * (s.listUe('abs_delta_rps_minus1', 0x7fff) + 1);
    for (const delta of [...previous, 0]) {
      const isKept = s.bits.flag() || s.bits.flag(); // used_by_curr_pic_flag, use_delta_flag
      if (isKept && delta + shift !== 0) deltas.push(delta + shift);
    }
  } else {
    const counts = [s.listUe('num_negative_pics', MAX_REFERENCES), s.listUe('num_positive_pics', MAX_REFERENCES)];
    counts.forEach((count, side) => {
      for (let i = 0, distance = 0; i < count; i++) {
        distance += s.listUe('delta_poc_minus1', 0x7fff) + 1;
        s.bits.skip(1); // used_by_curr_pic_flag
        deltas.push(side === 0 ? -distance : distance);
      }
    });
  }
  s.check('NumDeltaPocs', deltas.length, 0, MAX_REFERENCES);
  return deltas.sort((a, b) => Math.sign(a) - Math.sign(b) || Math.abs(a) - Math.abs(b));
}

function readReferenceSets(s: Syntax, orderCountBits: number): number[][] {
  const sets: number[][] = [];
  for (let count = s.ue('num_short_term_ref_pic_sets', 64); count > 0; count--) sets.push(readShortTermSet(s, sets));
  if (s.flag('long_term_ref_pics_present_flag')) {
    s.bits.skip(s.ue('num_long_term_ref_pics_sps', 32) * (orderCountBits + 1)); // lt_ref_pic_poc_lsb_sps and its flag
  }
  return sets;
}

/** 7.3.2.2.3 */
function readScreenContentExtension(s: Syntax, depths: number[], isGray: boolean): void {
  s.flag('sps_curr_pic_ref_enabled_flag');
  if (s.flag('palette_mode_enabled_flag')) {
    const predictorSize = s.ue('palette_max_size', 63) + s.ue('delta_palette_max_predictor_size', 128);
    if (s.flag('sps_palette_predictor_initializers_present_flag')) {
      const count = s.ue('sps_num_palette_predictor_initializers_minus1', predictorSize - 1) + 1;
      s.bits.skip(count * (depths[0]! + (isGray ? 0 : 2 * depths[1]!)));
    }
  }
  s.u('motion_vector_resolution_control_idc', 2, 2);
  s.flag('intra_boundary_filtering_disabled_flag');
}

function readExtensions(s: Syntax, depths: number[], isGray: boolean): void {
  const [range, multilayer, threeD, screenContent] = ['range', 'multilayer', '3d', 'scc'].map((name) =>
    s.flag(`sps_${name}_extension_flag`),
  );
  s.u('sps_extension_4bits', 4);
  if (range) {
    s.flags('transform_skip_rotation_enabled_flag', 'transform_skip_context_enabled_flag');
    s.flags('implicit_rdpcm_enabled_flag', 'explicit_rdpcm_enabled_flag', 'extended_precision_processing_flag');
    s.flags('intra_smoothing_disabled_flag', 'high_precision_offsets_enabled_flag');
    s.flags('persistent_rice_adaptation_enabled_flag', 'cabac_bypass_alignment_enabled_flag');
  }
  if (multilayer) s.flag('inter_view_mv_vert_constraint_flag');
  if (threeD) {
    // I.7.3.2.2.5, texture then depth: flags around a log2 block size.
    s.bits.skip(2).expGolomb();
    s.bits.skip(4 + 3).expGolomb();
    s.bits.skip(5);
  }
  if (screenContent) readScreenContentExtension(s, depths, isGray);
}

export function readHevcSps(nal: Uint8Array): HevcSps {
  const s = new Syntax(removeEmulationPrevention(nal).skip(HEVC_NAL_HEADER_BYTES), 'H.265 sequence parameter set');
  s.u('sps_video_parameter_set_id', 4);
  const subLayers = s.u('sps_max_sub_layers_minus1', 3, 6) + 1;
  s.flag('sps_temporal_id_nesting_flag');
  const profile = readProfileTierLevel(s, subLayers);
  s.ue('sps_seq_parameter_set_id', 15);
  const chromaFormat = s.ue('chroma_format_idc', 3);
  if (chromaFormat === 3) s.flag('separate_colour_plane_flag');
  const side = (name: string): number => s.check(name, s.ue(name), 1, MAX_CODED_SIDE);
  const coded = { width: side('pic_width_in_luma_samples'), height: side('pic_height_in_luma_samples') };
  const window = s.flag('conformance_window_flag')
    ? readWindow(s, 'conf_win', coded, chromaUnit(chromaFormat))
    : wholeOf(coded);
  const depths = [s.ue('bit_depth_luma_minus8', 8) + 8, s.ue('bit_depth_chroma_minus8', 8) + 8];
  const orderCountBits = s.ue('log2_max_pic_order_cnt_lsb_minus4', 12) + 4;
  readSubLayerOrdering(s, subLayers);
  const { log2Ctb, derived } = readBlockSizes(s, coded);
  const hasLists = s.flag('scaling_list_enabled_flag') && s.flag('sps_scaling_list_data_present_flag');
  const scalingLists = hasLists ? readScalingLists(s) : undefined;
  s.flags('amp_enabled_flag', 'sample_adaptive_offset_enabled_flag');
  if (s.flag('pcm_enabled_flag')) readPcm(s, depths, log2Ctb);
  const referenceSets = readReferenceSets(s, orderCountBits);
  s.flags('sps_temporal_mvp_enabled_flag', 'strong_intra_smoothing_enabled_flag');
  const cicp = s.flag('vui_parameters_present_flag') ? readHevcVui(s, subLayers) : undefined;
  if (s.flag('sps_extension_present_flag')) readExtensions(s, depths, chromaFormat === 0);
  const header: StreamHeader = {
    coding: 'hevc',
    width: window.width,
    height: window.height,
    coded,
    window,
    bitDepth: chromaFormat === 0 ? depths[0]! : Math.max(...depths),
    chroma: CHROMA_FORMATS[chromaFormat]!,
    cicp,
    unreadFeature: findUnreadFeature(s.fields),
    detail: {
      ...profile,
      lumaBitDepth: depths[0],
      chromaBitDepth: depths[1],
      ...derived,
      referenceSets,
      header: s.fields,
    },
  };
  const blocks = { widthInCtbs: derived.widthInCtbs!, heightInCtbs: derived.heightInCtbs! };
  return { header, fields: s.fields, ...blocks, referenceSets, scalingLists };
}

export function parseHevcSps(nal: Uint8Array): StreamHeader {
  return readHevcSps(nal).header;
}
