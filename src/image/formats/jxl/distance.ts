// libjxl's scale from a quality to a distance: a line above the knee, and a parabola below it.

const KNEE = { quality: 30, distance: 6.4 };
const LINE = { least: 0.1, slope: 0.09 };
const PARABOLA = { a: 53 / 3000, b: 23 / 20, c: 25 };

export function distanceOf(quality: number): number {
  const { a, b, c } = PARABOLA;
  return quality >= KNEE.quality ? LINE.least + (100 - quality) * LINE.slope : a * quality ** 2 - b * quality + c;
}
