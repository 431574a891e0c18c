/** How many times the output's size each reduced inverse DCT must still be. The fewer its samples, the more they alias. */
const MARGINS = [
  { side: 1, margin: 1.5 },
  { side: 2, margin: 1.25 },
  { side: 4, margin: 1.2 },
];

/** The samples a side to which a JPEG block is decoded, when its plane is to become `scale` times smaller. */
export function blockSideFor(scale: number): number {
  return MARGINS.find(({ side, margin }) => (scale * side) / 8 >= margin)?.side ?? 8;
}
