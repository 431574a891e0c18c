/** What `jpeg.effort=2` changes. `npm run tune:jpeg` fits these. */
export const TUNING = {
  /** Factors on the quantisation steps, from the DC coefficient to the highest frequency. */
  luma: [0.85, 1, 1.05, 1.1, 1.15, 1.3],
  chroma: [1, 1, 1, 1.15, 1, 1],
  /** The squared error, in quantisation steps, that a bit is worth: for luma and for chroma, and its growth with a block's strength. */
  lumaLambda: 0.04,
  chromaLambda: 0.068,
  lambdaGrowth: 0.1,
  /** How much of effort 1's dead zone is kept. */
  deadZoneShare: 0.3,
};
