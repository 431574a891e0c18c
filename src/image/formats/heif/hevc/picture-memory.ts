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

/** Gives the fields of `Decoder` in `assembly/hevc/shared/decoder.ts` that come before its addresses, in its order. */
function pictureFields({ sps, pps }: ParameterSets): Record<string, number | undefined> {
  const { fields, header } = sps;
  const unit = chromaUnit(fields.chroma_format_idc!);
  const log2MinCbSize = fields.log2_min_luma_coding_block_size_minus3! + 3;
  const log2CtbSize = log2MinCbSize + fields.log2_diff_max_min_luma_coding_block_size!;
  const log2MinTbSize = fields.log2_min_luma_transform_block_size_minus2! + 2;
  const log2MinPcmSize = fields.pcm_enabled_flag && fields.log2_min_pcm_luma_coding_block_size_minus3! + 3;
  return {
    width: header.coded.width,
    height: header.coded.height,
    bitDepth: header.bitDepth,
    chromaFormat: fields.chroma_format_idc,
    chromaShiftX: unit.width - 1,
    chromaShiftY: unit.height - 1,
    log2CtbSize,
    log2MinCbSize,
    log2MinTbSize,
    log2MaxTbSize: log2MinTbSize + fields.log2_diff_max_min_luma_transform_block_size!,
    maxTransformDepth: fields.max_transform_hierarchy_depth_intra,
    hasStrongSmoothing: fields.strong_intra_smoothing_enabled_flag,
    hasTransformSkip: pps.fields.transform_skip_enabled_flag,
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
    const { coded, bitDepth } = sps.header;
    this.decoder = this.hold(work.allocate(kernels.HEVC_DECODER_BYTES.value));
    const lists =
      sps.fields.scaling_list_enabled_flag && (pps.scalingLists ?? sps.scalingLists ?? DEFAULT_SCALING_LISTS);
    const blockStride = (coded.width / LUMA_BLOCK_SIDE) * kernels.HEVC_BLOCK_BYTES.value;
    const saoStride = sps.widthInCtbs * kernels.HEVC_SAO_BYTES.value;
    const [luma, blue, red] = unitsOf(sps.header).map((unit) => {
      const stride = (2 * coded.width) / unit.width + ROW_PADDING_BYTES;
      const block = work.allocate(stride * (coded.height / unit.height + 2) + ROW_PADDING_BYTES);
      if (startsGray)
        new Uint16Array(work.bytes.buffer, block.address, block.bytes.length / 2).fill(1 << (bitDepth - 1));
      return { origin: this.hold(block) + stride + ROW_PADDING_BYTES, stride };
    });
    this.write(0, {
      ...pictureFields(sets),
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

  setSlice({ qp, cbOffset, crOffset, hasLumaSao, hasChromaSao, deblocking }: Slice): void {
    const { isEnabled: hasDeblocking, betaOffset, tcOffset } = deblocking;
    const fields = { qp, cbOffset, crOffset, hasLumaSao, hasChromaSao, hasDeblocking, betaOffset, tcOffset };
    this.write(this.work.kernels.HEVC_SLICE_FIELDS.value, fields);
  }

  private hold(block: Block): number {
    this.blocks.push(block);
    return block.address;
  }

  private write(offset: number, fields: Record<string, number | boolean | undefined>): void {
    const values = Object.values(fields).map((value) => Number(value ?? 0));
    new Int32Array(this.work.bytes.buffer, this.decoder + offset, values.length).set(values);
  }
}
