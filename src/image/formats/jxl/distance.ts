// libjxl's scale from a quality to a distance: a line above the knee, and a parabola below it.

const KNEE = { quality: 30, distance: 6.4 };
const LINE = { least: 0.1, slope: 0.09 };
const PARABOLA = { a: 53 / 3000, b: 23 / 20, c: 25 };
/** 100 would mean lossless to libjxl. */
export const HIGHEST_QUALITY = 99.99;

export function distanceOf(quality: number): number {
  const { a, b, c } = PARABOLA;
  return quality >= KNEE.quality ? LINE.least + (100 - quality) * LINE.slope : a * quality ** 2 - b * quality + c;
}

export function qualityOf(distance: number): number {
  if (distance <= KNEE.distance) return Math.min(HIGHEST_QUALITY, 100 - (distance - LINE.least) / LINE.slope);
  const { a, b, c } = PARABOLA;
  return Math.min(KNEE.quality, (b - Math.sqrt(b * b - 4 * a * (c - distance))) / (2 * a));
}
