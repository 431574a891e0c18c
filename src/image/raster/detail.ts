/** Adds up the detail that a change to a picture found, and how much of it was lost, in any one unit. */
export interface DetailTally {
  found: number;
  lost: number;
}
