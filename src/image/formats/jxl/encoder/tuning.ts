// `npm run tune:jxl` fits all of these. A list of three is for Y, X and B, and a cost is in bits.

/** This serves where every transform is 8x8, or is forced. */
export const PLAIN_TUNING = {
  /** These are the steps of a block's mean at a distance of 1, and the power of the distance that they grow with. */
  meanSteps: [0.00138, 0.000255, 0.0024],
  meanPower: 0.6,
  /** A coefficient's weight is one over its step. These are the weights of the lowest frequency, at a distance of 1. */
  weights: [700, 4300, 402],
  /** The weights fall by these factors over each fifth of the way to the highest frequency. */
  lumaFalls: [1.05, 1.69, 1.16, 1.27, 1.3],
  redFalls: [1.1, 1.4, 1.4, 1.12, 2],
  blueFalls: [2.5, 1.8, 1.2, 2, 2],
  /** Steps grow with these powers of the distance. */
  powers: [1, 1.13, 1],
  /** A coefficient under this many steps is dropped. The zone grows toward the highest frequency, and in isolation. */
  deadZones: [0.54, 0.58, 0.464],
  deadZoneGrowth: 0.0914,
  isolations: [0.15, 0.3, 0.3],
  /** A level is rounded down by this much. */
  rounding: 0.04,
  /** A block's steps grow with these powers of its calmest cell's activity and of its mean, once those pass their knees. */
  calmKnee: 0.006,
  calmPower: 0.166,
  meanKnee: 0.0125,
  meanActivityPower: 0.0592,
  /** They also grow with this power of how much the means of the blocks around it vary. */
  wideKnee: 0.02,
  widePower: 0.0375,
  /** Sharp colour hides nothing, so steps shrink once the activity of X or B passes its knee. */
  colorKnees: [0.02, 0.0313],
  colorPower: 0.12,
  /** Steps grow by this natural logarithm from black to white. */
  brightness: 0.129,
  /** A flat block has this as its whole factor. A higher one adapts more finely, and takes more bits to say so. */
  flatFactor: 6.96,
  /** A block keeps the factor of the one before, unless its own differs by more than this. */
  hysteresis: 0.845,
  /** This holds back the share of Y that is taken out of X and B, in squared steps. */
  lumaShareDamping: 400,
};

export type Tuning = typeof PLAIN_TUNING;

/** This serves where transforms are chosen by their cost. The lists are copied, since the tuner changes them in place. */
export const SEARCH_TUNING: Tuning = {
  ...structuredClone(PLAIN_TUNING),
  meanSteps: [0.00138, 0.000255, 0.003],
  meanPower: 0.48,
  weights: [700, 4300, 450],
  lumaFalls: [1.05, 1.69, 1.04, 1.27, 1.3],
  widePower: 0.03,
  brightness: 0.137,
  flatFactor: 9,
  hysteresis: 1.2,
};

export const GABORISH = {
  /** Each neighbour counts this much from `fullDistance` on. Below that, it falls with this power of the distance. */
  strength: 0.12,
  fullDistance: 2.5,
  power: 0.5,
  /** The encoder sharpens as if the filter had this share of its strength. */
  undoneShare: 1,
  /** Weights fall with this power of what the filter leaves of their frequency. */
  weightPower: 1,
};

export const SEARCH = {
  /** Steps are finer by these factors than those of the 8x8 DCT. `largeGain` is for 32x32, and other sizes follow it. */
  largeGain: 1,
  smallGain: 0.893,
  haarGain: 1.4,
  identityGain: 1.12,
  /** A transform's whole cost is multiplied by its bias. */
  largeBias: 1.04,
  smallBias: 1.1,
  haarBias: 1.38,
  identityBias: 1.1,
  /** These are for a squared step of error, of which a dropped coefficient's counts by `droppedCost`. */
  errorCosts: [10, 10, 10],
  droppedCost: 1,
  /** A level costs this, and more for each doubling of its size, at the highest frequency, and in isolation. */
  levelCost: 3.2,
  sizeCost: 1.8,
  frequencyCost: 1.88,
  isolationCost: 3,
  /** A channel costs this for each doubling of its count of levels, and a varblock this in itself. */
  countCost: 1,
  varblockCost: 3,
  /** No smaller transform is tried for a block that costs less than this as it is. */
  leastCostForSmall: 50,
  /** With the pixels' loss, this is the cost of a squared step in Y, and this that of one which shows fully. */
  lumaCostBesidePixels: 7.5,
  pixelCost: 3,
  /** An error shows half as plainly where the variance under a window of this sigma is at the knee. */
  visibilitySigma: 1,
  visibilityKnee: 0.0004,
};

export const REFINING = {
  /** The metric's errors cost this at a distance of 1, and less by this power of the distance. */
  metricCost: 1,
  metricPower: 2,
  /** These are for each scale, from the full size down. X starts at half the size, and B has only an eighth. */
  lumaCosts: [4, 6, 225, 176],
  lumaSquareCosts: [60, 200, 3000, 10_000],
  redSquareCosts: [50, 300, 900],
  blueSquareCost: 2000,
  lostDetailCost: 1000,
  /** The error in steps counts by this share of its cost in the search. */
  stepErrorShare: 0.6,
  /** It counts by more where a block has more than this, as this power of the ratio, since the worst places stand out. */
  usualStepError: 40,
  stepErrorPower: 0.6,
  /** The first round tries factors that are this much higher and lower. */
  step: 0.17,
  /** Later rounds try smaller changes, so the factors are larger by this share for each, to have room for them. */
  factorPerRound: 0.18,
  /** A varblock's factor or sharpness costs this more if it differs from that of the one before. */
  factorChangeCost: 2,
  sharpnessChangeCost: 24,
};

/** This is for lossy modular coding. */
export const SQUEEZE = {
  /** These are the steps of the finest differences at a distance of 1. They shrink by `falls` with each halving. */
  steps: [0.0448, 0.00857, 0.16],
  falls: [1.79, 1.7, 1.7],
  /** A difference is rounded up only from this part of a step on. */
  deadZone: 0.556,
  filterSigma: 0.739,
};

export const PATCHES = {
  /** These are the steps of a glyph's Y and X at a distance of 1, and the power of the distance that they grow with. */
  steps: [0.006, 0.0008],
  power: 0.8,
};
