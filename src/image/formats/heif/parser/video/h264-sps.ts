// ITU-T H.264 7.3.2.1.1: the sequence parameter set, with the ranges of 7.4.2.1.1.
import type { Cicp } from '../../../../header/image-info.js';
import { chromaUnit, MAX_CODED_SIDE, readVuiDisplay, readWindow, removeEmulationPrevention } from './nal.js';
import { CHROMA_FORMATS, Syntax, type StreamHeader } from './syntax.js';

// prettier-ignore
const PROFILES: Record<number, string> = {
  44: 'CAVLC 4:4:4 Intra', 66: 'Baseline', 77: 'Main', 88: 'Extended', 100: 'High', 110: 'High 10', 122: 'High 4:2:2',
  244: 'High 4:4:4 Predictive',
};
const PROFILES_WITH_CHROMA_FORMAT = [44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244];
const MACROBLOCK = 16;
const NAL_HEADER_BYTES = 1;

/** 7.3.2.1.1.1. In zigzag order; a first value of zero asks for the standard's default matrix. */
function readScalingList(s: Syntax, size: number): number[] | 'default' {
  const scales: number[] = [];
  while (scales.length < size) {
    const next = ((scales.at(-1) ?? 8) + s.listSe('delta_scale', -128, 127) + 256) % 256;
    if (next === 0) break;
    scales.push(next);
  }
  return scales.length === 0 ? 'default' : Array.from({ length: size }, (_, i) => scales[i] ?? scales.at(-1)!);
}

interface SampleFormat {
  chromaFormat: number;
  lumaBitDepth: number;
  chromaBitDepth: number;
  scalingMatrices?: (number[] | 'default' | null)[];
}

function readHighProfileFields(s: Syntax): SampleFormat {
  const chromaFormat = s.ue('chroma_format_idc', 3);
  if (chromaFormat === 3) s.flag('separate_colour_plane_flag');
  const lumaBitDepth = s.ue('bit_depth_luma_minus8', 6) + 8;
  const chromaBitDepth = s.ue('bit_depth_chroma_minus8', 6) + 8;
  s.flag('qpprime_y_zero_transform_bypass_flag');
  const length = s.flag('seq_scaling_matrix_present_flag') ? (chromaFormat === 3 ? 12 : 8) : 0;
  const scalingMatrices = Array.from({ length }, (_, i) =>
    s.bits.flag() ? readScalingList(s, i < 6 ? 16 : 64) : null,
  );
  return { chromaFormat, lumaBitDepth, chromaBitDepth, scalingMatrices };
}

function readPictureOrder(s: Syntax): void {
  const type = s.ue('pic_order_cnt_type', 2);
  if (type === 0) s.ue('log2_max_pic_order_cnt_lsb_minus4', 12);
  if (type !== 1) return;
  s.flag('delta_pic_order_always_zero_flag');
  s.se('offset_for_non_ref_pic');
  s.se('offset_for_top_to_bottom_field');
  for (let i = s.ue('num_ref_frames_in_pic_order_cnt_cycle', 255); i > 0; i--) s.bits.signedExpGolomb(); // offset_for_ref_frame
}

/** E.1.2 */
function skipHrdParameters(s: Syntax, presenceFlag: string): boolean {
  if (!s.flag(presenceFlag)) return false;
  const buffers = s.listUe('cpb_cnt_minus1', 31) + 1;
  s.bits.skip(4 + 4); // bit_rate_scale, cpb_size_scale
  for (let i = 0; i < buffers; i++) {
    s.listUe('bit_rate_value_minus1');
    s.listUe('cpb_size_value_minus1');
    s.bits.skip(1); // cbr_flag
  }
  s.bits.skip(4 * 5); // the lengths of three delays and of time_offset
  return true;
}

/** E.1.1 */
function readVui(s: Syntax): Cicp | undefined {
  const cicp = readVuiDisplay(s);
  if (s.flag('timing_info_present_flag')) {
    s.u('num_units_in_tick', 32);
    s.u('time_scale', 32);
    s.flag('fixed_frame_rate_flag');
  }
  const present = ['nal', 'vcl'].map((kind) => skipHrdParameters(s, `${kind}_hrd_parameters_present_flag`));
  if (present.includes(true)) s.flag('low_delay_hrd_flag');
  s.flag('pic_struct_present_flag');
  if (s.flag('bitstream_restriction_flag')) {
    s.flag('motion_vectors_over_pic_boundaries_flag');
    for (const name of ['max_bytes_per_pic_denom', 'max_bits_per_mb_denom']) s.ue(name, 16);
    for (const name of ['log2_max_mv_length_horizontal', 'log2_max_mv_length_vertical']) s.ue(name, 16);
    for (const name of ['max_num_reorder_frames', 'max_dec_frame_buffering']) s.ue(name, 16);
  }
  return cicp;
}

export function parseH264Sps(nal: Uint8Array): StreamHeader {
  const s = new Syntax(removeEmulationPrevention(nal).skip(NAL_HEADER_BYTES), 'H.264 sequence parameter set');
  const profile = s.u('profile_idc', 8);
  for (let i = 0; i < 6; i++) s.flag(`constraint_set${i}_flag`);
  s.bits.skip(2); // reserved_zero_2bits
  const level = s.u('level_idc', 8) / 10;
  s.ue('seq_parameter_set_id', 31);
  const { chromaFormat, ...samples }: SampleFormat = PROFILES_WITH_CHROMA_FORMAT.includes(profile)
    ? readHighProfileFields(s)
    : { chromaFormat: 1, lumaBitDepth: 8, chromaBitDepth: 8 };
  s.ue('log2_max_frame_num_minus4', 12);
  readPictureOrder(s);
  s.ue('max_num_ref_frames', 16);
  s.flag('gaps_in_frame_num_allowed_flag');
  const side = (name: string): number => MACROBLOCK * (s.ue(name, Math.floor(MAX_CODED_SIDE / MACROBLOCK)) + 1);
  const width = side('pic_width_in_mbs_minus1');
  const mapHeight = side('pic_height_in_map_units_minus1');
  const fields = s.flag('frame_mbs_only_flag') ? 1 : 2;
  if (fields === 2) s.flag('mb_adaptive_frame_field_flag');
  s.flag('direct_8x8_inference_flag');
  const coded = { width, height: mapHeight * fields };
  const unit = chromaUnit(chromaFormat);
  const shown = s.flag('frame_cropping_flag')
    ? readWindow(s, 'frame_crop', coded, { ...unit, height: unit.height * fields })
    : coded;
  return {
    coding: 'h264',
    width: shown.width,
    height: shown.height,
    coded,
    bitDepth: Math.max(samples.lumaBitDepth, samples.chromaBitDepth),
    chroma: CHROMA_FORMATS[chromaFormat]!,
    cicp: s.flag('vui_parameters_present_flag') ? readVui(s) : undefined,
    detail: { profile: PROFILES[profile] ?? 'Other', level, ...samples, header: s.fields },
  };
}
