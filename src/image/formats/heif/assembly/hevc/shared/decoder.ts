// The state of one HEVC picture's decoding. Section numbers in this folder are those of ITU-T H.265.
//
// Samples are decoded into planes of 16 bits, whatever their depth, with a spare row above and below. Strides are in bytes.
//
// The vector loops take one depth of up to 10 bits, and the tools of the Main profiles. Any other picture is "general":
// the same code reads its syntax, and the loops in `general/` make its samples, one at a time.

/** `picture-memory.ts` writes the fields of the picture and of the slice, in this order. */
export class Decoder {
  width!: i32;
  height!: i32;
  isGeneral!: i32;
  /** This is the depth of luma, and so of every plane in the vector loops. */
  bitDepth!: i32;
  chromaDepth!: i32;
  chromaFormat!: i32;
  chromaShiftX!: i32;
  chromaShiftY!: i32;
  log2CtbSize!: i32;
  log2MinCbSize!: i32;
  log2MinTbSize!: i32;
  log2MaxTbSize!: i32;
  maxTransformDepth!: i32;
  hasStrongSmoothing!: i32;
  /** This is 0 where no transform is skipped. */
  log2MaxSkipSize!: i32;
  hasSignHiding!: i32;
  hasBypass!: i32;
  hasQpDeltas!: i32;
  log2QuantisationGroupSize!: i32;
  pictureCbOffset!: i32;
  pictureCrOffset!: i32;
  log2MinPcmSize!: i32;
  /** This is 0 where there is no PCM. */
  log2MaxPcmSize!: i32;
  pcmLumaDepth!: i32;
  pcmChromaDepth!: i32;
  isPcmUnfiltered!: i32;
  // These are the tools of the range extensions.
  rotatesResiduals!: i32;
  hasSkipContext!: i32;
  hasDpcm!: i32;
  hasExtendedPrecision!: i32;
  isUnsmoothed!: i32;
  adaptsRice!: i32;
  alignsBypass!: i32;
  predictsFromLuma!: i32;
  chromaGroupDepth!: i32;
  lastChromaOffset!: i32;
  lumaSaoShift!: i32;
  chromaSaoShift!: i32;
  /** These are pairs of i8, for Cb and Cr, from which a coding unit may choose. */
  chromaOffsets!: usize;
  /** This is 0 where there are no scaling lists. */
  scalingFactors!: usize;
  blocks!: usize;
  blockStride!: usize;
  saoRecords!: usize;
  saoStride!: usize;
  luma!: usize;
  lumaStride!: usize;
  blue!: usize;
  red!: usize;
  chromaStride!: usize;

  sliceQp!: i32;
  cbOffset!: i32;
  crOffset!: i32;
  hasChromaOffsets!: i32;
  hasLumaSao!: i32;
  hasChromaSao!: i32;
  hasDeblocking!: i32;
  betaOffset!: i32;
  tcOffset!: i32;

  /** A fault only sets this, and decoding goes on with harmless values to the end of the coding tree unit. */
  isDamaged!: i32;
  qp!: i32;
  previousQp!: i32;
  awaitsQpDelta!: i32;
  awaitsChromaOffsets!: i32;
  unitCbOffset!: i32;
  unitCrOffset!: i32;
  isBypassed!: i32;
  /** Whether the coding unit is predicted in four parts. */
  isSplit!: i32;
  /** These hold a byte for each part. */
  lumaModes!: u32;
  chromaModes!: u32;
  /** A bit is set for each part whose chroma is said to take the mode of its luma. */
  followsLuma!: u32;
  /** A bit is set for each 4x4 sub-block of the residual that may hold coefficients, at 8 * column + row. */
  codedSubBlocks!: u64;
}

// These buffers follow the fields.
export const CONTEXTS_BYTES: usize = 8 * 150;
export const CONTEXTS: usize = 320;
/** A wavefront row starts with the contexts that the row above had after its second unit. */
export const SAVED_CONTEXTS: usize = CONTEXTS + CONTEXTS_BYTES;
/** These hold the latest luma mode in each row and each column of 4x4 blocks in the coding tree unit. */
export const LEFT_MODES: usize = SAVED_CONTEXTS + CONTEXTS_BYTES;
export const ABOVE_MODES: usize = LEFT_MODES + 16;
/** The 16 levels of a sub-block, as u32 in the order of their coding. */
export const LEVELS: usize = ABOVE_MODES + 16;
/** Sub-blocks lie column by column on a grid of 8x8; `scans.ts` has the order inside one. All are zero between blocks. */
export const COEFFICIENTS: usize = LEVELS + 64;
export const SUB_BLOCK_BYTES: usize = 32;
export const SUB_BLOCK_COLUMN_BYTES: usize = 8 * SUB_BLOCK_BYTES;
/** A block of up to 32x32 samples waits here between two passes. */
export const SCRATCH: usize = COEFFICIENTS + 8 * SUB_BLOCK_COLUMN_BYTES;
export const SCRATCH_STRIDE: usize = 64;
/** These are four lines of neighbouring samples: left and above, each as it is and smoothed. */
export const NEIGHBOURS: usize = SCRATCH + 32 * SCRATCH_STRIDE;
export const NEIGHBOUR_LINE_BYTES: usize = 256;
/**
 * A general picture has three blocks of i32, row by row: one that is turned from coefficients into a residual, the
 * same between two passes, and the residual of luma.
 */
export const WIDE_BLOCK: usize = NEIGHBOURS + 4 * NEIGHBOUR_LINE_BYTES;
export const WIDE_STRIDE: usize = 4 * 32;
export const WIDE_SCRATCH: usize = WIDE_BLOCK + 32 * WIDE_STRIDE;
export const WIDE_LUMA: usize = WIDE_SCRATCH + 32 * WIDE_STRIDE;
export const DECODER_BYTES: usize = WIDE_LUMA + 32 * WIDE_STRIDE;

const CHROMA_420 = 1;
export const CHROMA_422 = 2;
export const CHROMA_444 = 3;

export function bufferOf(d: Decoder, offset: usize): usize {
  return changetype<usize>(d) + offset;
}

function planeOf(d: Decoder, component: i32): usize {
  return component == 0 ? d.luma : component == 1 ? d.blue : d.red;
}

export function strideOf(d: Decoder, component: i32): usize {
  return component == 0 ? d.lumaStride : d.chromaStride;
}

export function depthOf(d: Decoder, component: i32): i32 {
  return component == 0 ? d.bitDepth : d.chromaDepth;
}

/** Whether the output planes have 16-bit samples, and not bytes. */
export function hasDeepOutput(d: Decoder): bool {
  return max(d.bitDepth, d.chromaDepth) > 8;
}

/** Gives the bits of a coefficient, without its sign. */
export function coefficientBitsOf(d: Decoder, component: i32): i32 {
  return d.hasExtendedPrecision ? max(15, depthOf(d, component) + 6) : 15;
}

/** `x` and `y` count the plane's own samples. */
export function sampleAt(d: Decoder, component: i32, x: i32, y: i32): usize {
  return planeOf(d, component) + y * strideOf(d, component) + 2 * x;
}

export function clamp(value: i32, least: i32, most: i32): i32 {
  return min(max(value, least), most);
}

const CHROMA_QPS = memory.data<u8>([29, 30, 31, 32, 33, 33, 34, 34, 35, 35, 36, 36, 37, 37]);

/** Table 8-10 */
export function chromaQpOf(d: Decoder, index: i32): i32 {
  if (d.chromaFormat != CHROMA_420) return min(index, 51);
  return index < 30 ? index : index > 43 ? index - 6 : <i32>load<u8>(CHROMA_QPS + index - 30);
}
