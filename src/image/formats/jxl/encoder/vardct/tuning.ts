/** `npm run tune:jxl` fits these. Each list is for Y, X and B. */
export const TUNING = {
  /** These are the steps of a block's mean at a distance of 1, and the power of the distance that they grow with. */
  meanSteps: [0.00138, 0.000204, 0.003],
  meanPower: 0.6,
  /** A coefficient's weight is one over its step. These are the weights of the lowest frequency, at a distance of 1. */
  weights: [700, 4300, 450],
  /** The weights fall by these factors over each fifth of the way to the highest frequency. */
  lumaFalls: [1.05, 1.69, 1.04, 1.27, 1.3],
  redFalls: [1.1, 1.4, 1.4, 1.12, 2],
  blueFalls: [2.5, 1.8, 1.2, 2, 2],
  /** Steps grow with these powers of the distance. */
  powers: [1, 1.13, 1],
  /** A coefficient under this many steps is dropped. The zone grows toward the highest frequency, and in isolation. */
  deadZones: [0.54, 0.58, 0.464],
  deadZoneGrowth: 0.08,
  isolations: [0.15, 0.3, 0.3],
  /** A level is rounded down by this much. */
  rounding: 0.04,
  /** A block's steps grow with these powers of its calmest cell's activity and of its mean, once those pass their knees. */
  calmKnee: 0.006,
  calmPower: 0.166,
  meanKnee: 0.0125,
  meanActivityPower: 0.0592,
  /** Sharp colour hides nothing, so steps shrink once the activity of X or B passes its knee. */
  colorKnees: [0.02, 0.0313],
  colorPower: 0.12,
  /** Steps grow by this natural logarithm from black to white. */
  brightness: 0.137,
  /** A flat block has this as its whole factor. A higher one adapts more finely, and takes more bits to say so. */
  flatFactor: 6.96,
  /** A block keeps the factor of the one before, unless its own differs by more than this. */
  hysteresis: 0.845,
  /** This holds back the share of Y that is taken out of X and B, in squared steps. */
  lumaShareDamping: 400,
};
