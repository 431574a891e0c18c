// ITU-T H.265 annex E: video usability information.
import type { Cicp } from '../../../../header/image-info.js';
import { readVuiDisplay } from './nal.js';
import type { Syntax } from './syntax.js';

/** E.2.2 and E.2.3 */
function skipHrdParameters(s: Syntax, subLayers: number): void {
  const { bits } = s;
  const schedules = s.u('nal_hrd_parameters_present_flag', 1) + s.u('vcl_hrd_parameters_present_flag', 1);
  const perSubPicture = schedules > 0 && s.flag('sub_pic_hrd_params_present_flag');
  // tick_divisor_minus2, du_cpb_removal_delay_increment_length_minus1, sub_pic_cpb_params_in_pic_timing_sei_flag,
  // dpb_output_delay_du_length_minus1
  if (perSubPicture) bits.skip(8 + 5 + 1 + 5);
  // bit_rate_scale, cpb_size_scale, cpb_size_du_scale, and the lengths of three delays
  if (schedules > 0) bits.skip(4 + 4 + (perSubPicture ? 4 : 0) + 3 * 5);
  for (let layer = 0; layer < subLayers; layer++) {
    const fixedRate = bits.flag() || bits.flag(); // fixed_pic_rate_general_flag, fixed_pic_rate_within_cvs_flag
    if (fixedRate) s.listUe('elemental_duration_in_tc_minus1', 2047);
    const lowDelay = !fixedRate && bits.flag();
    const buffers = lowDelay ? 1 : s.listUe('cpb_cnt_minus1', 31) + 1;
    for (let buffer = 0; buffer < schedules * buffers; buffer++) {
      for (let i = 0; i < (perSubPicture ? 4 : 2); i++) bits.expGolomb(); // bit rates and buffer sizes
      bits.skip(1); // cbr_flag
    }
  }
}

/** E.2.1 */
export function readHevcVui(s: Syntax, subLayers: number): Cicp | undefined {
  const cicp = readVuiDisplay(s);
  s.flags('neutral_chroma_indication_flag', 'field_seq_flag', 'frame_field_info_present_flag');
  if (s.flag('default_display_window_flag')) {
    for (const side of ['left', 'right', 'top', 'bottom']) s.ue(`def_disp_win_${side}_offset`);
  }
  if (s.flag('vui_timing_info_present_flag')) {
    s.u('vui_num_units_in_tick', 32);
    s.u('vui_time_scale', 32);
    if (s.flag('vui_poc_proportional_to_timing_flag')) s.ue('vui_num_ticks_poc_diff_one_minus1');
    if (s.flag('vui_hrd_parameters_present_flag')) skipHrdParameters(s, subLayers);
  }
  if (s.flag('bitstream_restriction_flag')) {
    s.flags('tiles_fixed_structure_flag', 'motion_vectors_over_pic_boundaries_flag', 'restricted_ref_pic_lists_flag');
    s.ue('min_spatial_segmentation_idc', 4095);
    s.ue('max_bytes_per_pic_denom', 16);
    s.ue('max_bits_per_min_cu_denom', 16);
    s.ue('log2_max_mv_length_horizontal', 16);
    s.ue('log2_max_mv_length_vertical', 16);
  }
  return cicp;
}
