// The memory in which the kernels decode one picture, and the fields that tell them about it.
import type { Block, Workspace } from '../../../kernels/workspace.js';
import { DEFAULT_SCALING_LISTS } from '../parser/video/hevc-scaling-lists.js';
import type { Slice } from '../parser/video/hevc-slice-header.js';
import { chromaUnit } from '../parser/video/nal.js';
import { unitsOf } from '../planes.js';
import type { ParameterSets } from './parameter-sets.js';
import { scalingFactorsOf } from './scaling-factors.js';

/** Rows of a power of two would share a few lines of the processor's cache. */
const ROW_PADDING_BYTES = 64;
const LUMA_BLOCK_SIDE = 8;
const MAX_VECTOR_DEPTH = 10;

type Fields = Record<string, number | boolean | undefined>;

/** Gives the depth of luma and of chroma. A grey picture's second depth means nothing. */
function depthsOf({ sps: { fields } }: ParameterSets): [number, number] {
  const luma = fields.bit_depth_luma_minus8! + 8;
  return [luma, fields.chroma_format_idc === 0 ? luma : fields.bit_depth_chroma_minus8! + 8];
}

/** Whether the picture has more than the vector loops take. */
function isGeneral(sets: ParameterSets): boolean {
  const [luma, chroma] = depthsOf(sets);
  const skipsLargeBlocks = !!sets.pps.fields.log2_max_transform_skip_block_size_minus2;
  return (
    luma > MAX_VECTOR_DEPTH ||
    luma !== chroma ||
    skipsLargeBlocks ||
    Object.values(rangeExtensionFields(sets)).some(Boolean)
  );
}

/** These follow the picture's other fields. All are zero where no tool of the range extensions is on. */
function rangeExtensionFields({ sps, pps }: ParameterSets): Fields {
  return {
    rotatesResiduals: sps.fields.transform_skip_rotation_enabled_flag,
    hasSkipContext: sps.fields.transform_skip_context_enabled_flag,
    hasDpcm: sps.fields.implicit_rdpcm_enabled_flag,
    hasExtendedPrecision: sps.fields.extended_precision_processing_flag,
    isUnsmoothed: sps.fields.intra_smoothing_disabled_flag,
    adaptsRice: sps.fields.persistent_rice_adaptation_enabled_flag,
    alignsBypass: sps.fields.cabac_bypass_alignment_enabled_flag,
    predictsFromLuma: sps.header.chroma === '4:4:4' && pps.fields.cross_component_prediction_enabled_flag,
    chromaGroupDepth: pps.fields.diff_cu_chroma_qp_offset_depth,
    lastChromaOffset: pps.fields.chroma_qp_offset_list_len_minus1,
    lumaSaoShift: pps.fields.log2_sao_offset_scale_luma,
    chromaSaoShift: pps.fields.log2_sao_offset_scale_chroma,
  };
}

/** Gives the fields of `Decoder` in `assembly/hevc/shared/decoder.ts` that come before its addresses, in its order. */
function pictureFields(sets: ParameterSets): Fields {
  const { sps, pps } = sets;
  const [bitDepth, chromaDepth] = depthsOf(sets);
  const { fields, header } = sps;
  const unit = chromaUnit(fields.chroma_format_idc!);
  const log2MinCbSize = fields.log2_min_luma_coding_block_size_minus3! + 3;
  const log2CtbSize = log2MinCbSize + fields.log2_diff_max_min_luma_coding_block_size!;
  const log2MinTbSize = fields.log2_min_luma_transform_block_size_minus2! + 2;
  const log2MinPcmSize = fields.pcm_enabled_flag && fields.log2_min_pcm_luma_coding_block_size_minus3! + 3;
  return {
    width: header.coded.width,
    height: header.coded.height,
    isGeneral: isGeneral(sets),
    bitDepth,
    chromaDepth,
    chromaFormat: fields.chroma_format_idc,
    chromaShiftX: unit.width - 1,
    chromaShiftY: unit.height - 1,
    log2CtbSize,
    log2MinCbSize,
    log2MinTbSize,
    log2MaxTbSize: log2MinTbSize + fields.log2_diff_max_min_luma_transform_block_size!,
    maxTransformDepth: fields.max_transform_hierarchy_depth_intra,
    hasStrongSmoothing: fields.strong_intra_smoothing_enabled_flag,
    log2MaxSkipSize:
      pps.fields.transform_skip_enabled_flag && (pps.fields.log2_max_transform_skip_block_size_minus2 ?? 0) + 2,
    hasSignHiding: pps.fields.sign_data_hiding_enabled_flag,
    hasBypass: pps.fields.transquant_bypass_enabled_flag,
    hasQpDeltas: pps.fields.cu_qp_delta_enabled_flag,
    log2QuantisationGroupSize: log2CtbSize - (pps.fields.diff_cu_qp_delta_depth ?? 0),
    pictureCbOffset: pps.fields.pps_cb_qp_offset,
    pictureCrOffset: pps.fields.pps_cr_qp_offset,
    log2MinPcmSize,
    log2MaxPcmSize: log2MinPcmSize && log2MinPcmSize + fields.log2_diff_max_min_pcm_luma_coding_block_size!,
    pcmLumaDepth: (fields.pcm_sample_bit_depth_luma_minus1 ?? 0) + 1,
    pcmChromaDepth: (fields.pcm_sample_bit_depth_chroma_minus1 ?? 0) + 1,
    isPcmUnfiltered: fields.pcm_loop_filter_disabled_flag,
    ...rangeExtensionFields(sets),
  };
}

export class PictureMemory implements Disposable {
  /** This is the address of the kernels' `Decoder`. */
  readonly decoder: number;
  private readonly blocks: Block[] = [];

  /** With `startsGray`, blocks that are never decoded are mid-grey. */
  constructor(
    private readonly work: Workspace,
    sets: ParameterSets,
    startsGray: boolean,
  ) {
    const { kernels } = work;
    const { sps, pps } = sets;
    const { coded } = sps.header;
    this.decoder = this.hold(work.allocate(kernels.HEVC_DECODER_BYTES.value));
    const lists =
      sps.fields.scaling_list_enabled_flag && (pps.scalingLists ?? sps.scalingLists ?? DEFAULT_SCALING_LISTS);
    const blockStride = (coded.width / LUMA_BLOCK_SIDE) * kernels.HEVC_BLOCK_BYTES.value;
    const saoStride = sps.widthInCtbs * kernels.HEVC_SAO_BYTES.value;
    const [luma, blue, red] = unitsOf(sps.header).map((unit, component) => {
      const bitDepth = depthsOf(sets)[Math.sign(component)]!;
      const stride = (2 * coded.width) / unit.width + ROW_PADDING_BYTES;
      const block = work.allocate(stride * (coded.height / unit.height + 2) + ROW_PADDING_BYTES);
      if (startsGray)
        new Uint16Array(work.bytes.buffer, block.address, block.bytes.length / 2).fill(1 << (bitDepth - 1));
      return { origin: this.hold(block) + stride + ROW_PADDING_BYTES, stride };
    });
    this.write(0, {
      ...pictureFields(sets),
      chromaOffsets: pps.chromaOffsets.length && this.hold(work.place(Int8Array.from(pps.chromaOffsets))),
      scalingFactors: lists && this.hold(work.place(scalingFactorsOf(lists))),
      blocks: this.hold(work.allocate((blockStride * coded.height) / LUMA_BLOCK_SIDE)),
      blockStride,
      saoRecords: this.hold(work.allocate(saoStride * sps.heightInCtbs)),
      saoStride,
      luma: luma!.origin,
      lumaStride: luma!.stride,
      blue: blue?.origin,
      red: red?.origin,
      chromaStride: blue?.stride,
    });
  }

  [Symbol.dispose](): void {
    for (const block of this.blocks) block[Symbol.dispose]();
  }

  setSlice({ qp, cbOffset, crOffset, hasChromaOffsets, hasLumaSao, hasChromaSao, deblocking }: Slice): void {
    const { isEnabled: hasDeblocking, betaOffset, tcOffset } = deblocking;
    const fields = {
      qp,
      cbOffset,
      crOffset,
      hasChromaOffsets,
      hasLumaSao,
      hasChromaSao,
      hasDeblocking,
      betaOffset,
      tcOffset,
    };
    this.write(this.work.kernels.HEVC_SLICE_FIELDS.value, fields);
  }

  private hold(block: Block): number {
    this.blocks.push(block);
    return block.address;
  }

  private write(offset: number, fields: Fields): void {
    const values = Object.values(fields).map((value) => Number(value ?? 0));
    new Int32Array(this.work.bytes.buffer, this.decoder + offset, values.length).set(values);
  }
}
