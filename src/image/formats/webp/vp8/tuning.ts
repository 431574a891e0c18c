// Fitted by `npm run tune:webp` for the fewest bytes at equal SSIMULACRA 2.
export const TUNING = {
  /** A variance at which detail hides half of an error: of 4x4 means around a place, and of the pixels within 4x4. */
  floors: [26.6, 40.4],
  // How fast each kind of error is forgiven as coarse and as fine detail grow.
  acMasking: [0.126, 0.112],
  dcMasking: [0.105, 0.03],
  chromaMasking: [0.0256, 0.0154],
  /** The bits that are worth spending to avoid an error of one AC step. */
  errorBits: 18,
  // How much an error counts at frequencies 0, 1, 2, 3 and 6, which are the sums of the two indices.
  lumaWeights: [3.47, 2.35, 1.08, 0.537, 0.362],
  secondOrderWeights: [6, 8, 4.63, 6.3, 2.75],
  chromaWeights: [2.18, 2.06, 0.934, 0.421, 0.5],
  redWeight: 0.681,
  /** The steps of luma DC, second-order DC and AC, and chroma DC and AC, over the luma AC step. */
  stepRatios: [0.396, 0.555, 0.567, 0.469, 0.482],
  /** The share of a block's DC error that each of its two neighbours makes up for: in luma, and in chroma. */
  diffusion: [0.107, 0.261],
  /** The bits that a step of a large coefficient is estimated to cost, and where in steps a small one ends. */
  estimateBits: 3.2,
  estimateKnee: 0.658,
  /** The power of its weight that a coefficient's estimate grows with. */
  estimatePower: 0.284,
  /** The loop filter's level at a step of 20, and the power of the step that it grows with. */
  filterLevel: 1.1,
  filterPower: 1.09,
};
