/** Modes are estimated, and then the most promising are quantised in trials. One trial means that the estimate decides. */
export interface Effort {
  /** This many modes are tried for a whole macroblock, and for chroma. */
  wholeModes: number;
  wholeTrials: number;
  blockModes: number;
  blockTrials: number;
  chromaTrials: number;
  /** A second pass knows from the start what each token costs. */
  passes: number;
}

export const EFFORTS: readonly Effort[] = [
  { wholeModes: 4, wholeTrials: 1, blockModes: 0, blockTrials: 1, chromaTrials: 1, passes: 1 },
  { wholeModes: 2, wholeTrials: 1, blockModes: 2, blockTrials: 1, chromaTrials: 1, passes: 1 },
  { wholeModes: 4, wholeTrials: 1, blockModes: 4, blockTrials: 1, chromaTrials: 1, passes: 1 },
  { wholeModes: 4, wholeTrials: 1, blockModes: 7, blockTrials: 1, chromaTrials: 1, passes: 1 },
  { wholeModes: 4, wholeTrials: 1, blockModes: 10, blockTrials: 1, chromaTrials: 1, passes: 1 },
  { wholeModes: 4, wholeTrials: 1, blockModes: 10, blockTrials: 3, chromaTrials: 2, passes: 1 },
  { wholeModes: 4, wholeTrials: 4, blockModes: 10, blockTrials: 6, chromaTrials: 4, passes: 2 },
];
