// AV1 bitstream specification, 5.5: the sequence header OBU.
import { ByteReader } from '../../../../bytes/byte-reader.js';
import { UNSPECIFIED } from '../../../../header/image-info.js';
import { Syntax, type StreamHeader } from './syntax.js';

const PROFILES = ['Main', 'High', 'Professional'];
const HIGHEST_LEVEL_WITHOUT_TIER = 7;

/** Gives the width of a buffer delay, or 0 without a decoder model. */
function readTiming(s: Syntax): number {
  s.u('num_units_in_display_tick', 32);
  s.u('time_scale', 32);
  if (s.flag('equal_picture_interval')) s.ue('num_ticks_per_picture_minus_1');
  if (!s.flag('decoder_model_info_present_flag')) return 0;
  const delayBits = s.u('buffer_delay_length_minus_1', 5) + 1;
  s.bits.skip(32 + 5 + 5); // num_units_in_decoding_tick, and the lengths of the removal and presentation times
  return delayBits;
}

function readOperatingPoints(s: Syntax): void {
  const delayBits = s.flag('timing_info_present_flag') ? readTiming(s) : 0;
  const hasDisplayDelay = s.flag('initial_display_delay_present_flag');
  const count = s.u('operating_points_cnt_minus_1', 5) + 1;
  for (let i = 0; i < count; i++) {
    s.u(`operating_point_idc[${i}]`, 12);
    if (s.u(`seq_level_idx[${i}]`, 5) > HIGHEST_LEVEL_WITHOUT_TIER) s.flag(`seq_tier[${i}]`);
    if (delayBits > 0 && s.bits.flag()) s.bits.skip(2 * delayBits + 1); // operating_parameters_info
    if (hasDisplayDelay && s.bits.flag()) s.bits.skip(4); // initial_display_delay_minus_1
  }
}

function readInterTools(s: Syntax): void {
  s.flags('enable_interintra_compound', 'enable_masked_compound', 'enable_warped_motion', 'enable_dual_filter');
  const hasOrderHint = s.flag('enable_order_hint');
  if (hasOrderHint) s.flags('enable_jnt_comp', 'enable_ref_frame_mvs');
  const screenContent = s.flag('seq_choose_screen_content_tools') || s.flag('seq_force_screen_content_tools');
  if (screenContent && !s.flag('seq_choose_integer_mv')) s.flag('seq_force_integer_mv');
  if (hasOrderHint) s.u('order_hint_bits_minus_1', 3);
}

/** 5.5.2 */
function readColorConfig(s: Syntax, profile: number): Pick<StreamHeader, 'bitDepth' | 'chroma' | 'cicp'> {
  const bitDepth = s.flag('high_bitdepth') ? (profile === 2 && s.flag('twelve_bit') ? 12 : 10) : 8;
  const isGray = profile !== 1 && s.flag('mono_chrome');
  const described = s.flag('color_description_present_flag');
  const codePoint = (name: string): number => (described ? s.u(name, 8) : UNSPECIFIED);
  const primaries = codePoint('color_primaries');
  const transfer = codePoint('transfer_characteristics');
  const matrix = codePoint('matrix_coefficients');
  const isPlainRgb = !isGray && primaries === 1 && transfer === 13 && matrix === 0;
  const cicp = { primaries, transfer, matrix, fullRange: isPlainRgb || s.flag('color_range') };
  if (isGray) return { bitDepth, chroma: '4:0:0', cicp };

  let chroma: StreamHeader['chroma'] = isPlainRgb || profile === 1 ? '4:4:4' : profile === 0 ? '4:2:0' : '4:2:2';
  if (!isPlainRgb && bitDepth === 12) {
    chroma = s.flag('subsampling_x') ? (s.flag('subsampling_y') ? '4:2:0' : '4:2:2') : '4:4:4';
  }
  if (chroma === '4:2:0') s.u('chroma_sample_position', 2);
  s.flag('separate_uv_delta_q');
  return { bitDepth, chroma, cicp };
}

export function parseAv1SequenceHeader(payload: Uint8Array): StreamHeader {
  const s = new Syntax(ByteReader.of(payload).window(), 'AV1 sequence header');
  const profile = s.u('seq_profile', 3, 2);
  const isStill = s.flag('still_picture');
  const isReduced = s.u('reduced_still_picture_header', 1, Number(isStill)) === 1;
  if (isReduced) s.u('seq_level_idx[0]', 5);
  else readOperatingPoints(s);
  const widthBits = s.u('frame_width_bits_minus_1', 4) + 1;
  const heightBits = s.u('frame_height_bits_minus_1', 4) + 1;
  // No frame may be larger than this, whatever its own header says.
  const coded = {
    width: s.u('max_frame_width_minus_1', widthBits) + 1,
    height: s.u('max_frame_height_minus_1', heightBits) + 1,
  };
  if (!isReduced && s.flag('frame_id_numbers_present_flag')) {
    s.u('delta_frame_id_length_minus_2', 4);
    s.u('additional_frame_id_length_minus_1', 3);
  }
  s.flags('use_128x128_superblock', 'enable_filter_intra', 'enable_intra_edge_filter');
  if (!isReduced) readInterTools(s);
  s.flags('enable_superres', 'enable_cdef', 'enable_restoration');
  const color = readColorConfig(s, profile);
  s.flag('film_grain_params_present');
  const levelIndex = s.fields['seq_level_idx[0]']!;
  const level = 2 + (levelIndex >> 2) + (levelIndex & 3) / 10;
  return { coding: 'av1', ...coded, coded, ...color, detail: { profile: PROFILES[profile], level, header: s.fields } };
}
