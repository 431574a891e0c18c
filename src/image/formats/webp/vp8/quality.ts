// A quality is made to score as it does in libwebp. `npm run bench:webp -- --qualities` shows how nearly.

/** Qualities, each with the step of a place without detail in a picture without detail. */
// prettier-ignore
const STEPS = [
  [1, 249], [5, 178], [10, 141], [20, 102], [30, 78], [50, 52], [70, 39.4], [75, 36], [80, 28.7], [84, 23.5], [90, 13.3],
  [95, 6.6], [98, 3.9], [100, 2.5],
] as const;
/** libwebp judges detail by the picture's own average, so a busy picture gets finer steps. These are for coarse and fine detail. */
const AVERAGE_DETAIL_POWERS = [-0.05, -0.25];

/** `detail` is what `measureDetail` gave. */
export function stepOf(quality: number, detail: Float32Array): number {
  const upper = Math.max(
    1,
    STEPS.findIndex(([known]) => known >= quality),
  );
  const [lowQuality, lowStep] = STEPS[upper - 1]!;
  const [highQuality, highStep] = STEPS[upper]!;
  let sum = 0;
  for (let at = 0; at < detail.length; at++) sum += AVERAGE_DETAIL_POWERS[at & 1]! * detail[at]!;
  const step = lowStep * (highStep / lowStep) ** ((quality - lowQuality) / (highQuality - lowQuality));
  return step * Math.exp(sum / (detail.length / 2));
}
