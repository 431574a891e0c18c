// Subsampling that keeps thin coloured lines bright. A decoder stretches chroma back and mixes it with luma in gamma
// space, which loses light at every coloured edge. So the decoder is played out, and both planes are corrected for it.
import { linearToSrgb, srgbToLinear } from '../../../color/cicp.js';
import type { Workspace } from '../../../kernels/workspace.js';
import { rowAddress, type Raster } from '../../../raster/raster.js';
import type { SamplePlane } from './sample-plane.js';

const ROUNDS = 4;
/** Levels are in sixteenths, as the planes hold them. */
const WHITE = 255 * 16;
const MIDDLE = 128 * 16;
const LIGHT_STEPS = 65_535;
const RED_LIGHT = 0.2126;
const GREEN_LIGHT = 0.7152;
const BLUE_LIGHT = 0.0722;

let curves: { toLight: Float32Array; toLevel: Float32Array } | undefined;

function clamp(value: number, low: number, high: number): number {
  return value < low ? low : value > high ? high : value;
}

export function sharpenChroma(
  work: Workspace,
  picture: Raster,
  [luma, blue, red]: [SamplePlane, SamplePlane, SamplePlane],
): void {
  const { toLight, toLevel } = (curves ??= {
    toLight: Float32Array.from({ length: WHITE + 1 }, (_, level) => srgbToLinear(level / WHITE)),
    toLevel: Float32Array.from({ length: LIGHT_STEPS + 1 }, (_, light) => WHITE * linearToSrgb(light / LIGHT_STEPS)),
  });
  const light = (level: number): number => toLight[clamp(Math.round(level), 0, WHITE)]!;
  const level = (amount: number): number => toLevel[Math.round(Math.min(1, amount) * LIGHT_STEPS)]!;
  const { samples } = luma;
  const across = blue.width < luma.width ? 2 : 1;
  const down = blue.height < luma.height ? 2 : 1;

  /** libjpeg's upsampling: three parts of the nearest sample to one of the next. */
  const stretched = (plane: SamplePlane, x: number, y: number): number => {
    const column = Math.floor(x / across);
    const row = Math.floor(y / down);
    const beside = across === 1 ? column : clamp(column + 2 * (x % 2) - 1, 0, plane.width - 1);
    const near = plane.row(row) / 2;
    const far = plane.row(down === 1 ? row : clamp(row + 2 * (y % 2) - 1, 0, plane.height - 1)) / 2;
    return (
      (9 * samples[near + column]! + 3 * (samples[near + beside]! + samples[far + column]!) + samples[far + beside]!) /
      16
    );
  };

  // The light of the pixels that one chroma sample covers: wanted, then as decoded.
  const sums = new Float64Array(6);
  const correctPixel = (x: number, y: number): void => {
    const at = luma.row(y) / 2 + x;
    const source = rowAddress(picture, y) + 3 * x;
    const cb = stretched(blue, x, y);
    const cr = stretched(red, x, y);
    const grey = samples[at]! + MIDDLE;
    const r = light(16 * work.bytes[source]!);
    const g = light(16 * work.bytes[source + 1]!);
    const b = light(16 * work.bytes[source + 2]!);
    const seenR = light(grey + 1.402 * cr);
    const seenG = light(grey - 0.344136 * cb - 0.714136 * cr);
    const seenB = light(grey + 1.772 * cb);
    const shortfall =
      level(RED_LIGHT * r + GREEN_LIGHT * g + BLUE_LIGHT * b) -
      level(RED_LIGHT * seenR + GREEN_LIGHT * seenG + BLUE_LIGHT * seenB);
    samples[at] = Math.round(clamp(grey + shortfall, 0, WHITE)) - MIDDLE;
    sums[0]! += r;
    sums[1]! += g;
    sums[2]! += b;
    sums[3]! += seenR;
    sums[4]! += seenG;
    sums[5]! += seenB;
  };

  for (let round = 0; round < ROUNDS; round++) {
    for (let row = 0; row < blue.height; row++) {
      work.checkStop();
      for (let column = 0; column < blue.width; column++) {
        const right = Math.min(luma.width, (column + 1) * across);
        const bottom = Math.min(luma.height, (row + 1) * down);
        const count = (right - column * across) * (bottom - row * down);
        sums.fill(0);
        for (let y = row * down; y < bottom; y++) for (let x = column * across; x < right; x++) correctPixel(x, y);
        // The last round leaves chroma alone, so that luma ends up fitted to it.
        if (round === ROUNDS - 1) continue;
        const missing = (channel: number): number => level(sums[channel]! / count) - level(sums[channel + 3]! / count);
        const r = missing(0);
        const g = missing(1);
        const b = missing(2);
        const grey = 0.299 * r + 0.587 * g + 0.114 * b;
        const blueAt = blue.row(row) / 2 + column;
        const redAt = red.row(row) / 2 + column;
        samples[blueAt] = clamp(Math.round(samples[blueAt]! + (b - grey) / 1.772), -MIDDLE, WHITE - MIDDLE);
        samples[redAt] = clamp(Math.round(samples[redAt]! + (r - grey) / 1.402), -MIDDLE, WHITE - MIDDLE);
      }
    }
  }
}
