// Lossy modular coding. The squeeze transform (ISO/IEC 18181-1, H.6.2) halves a channel again and again, and stores
// the difference within each pair. Those are quantised here from the coarsest down, against what a decoder will have.
import type { Size } from '../../../../geometry.js';
import type { Address } from '../../../../kernels/kernels.js';
import type { Tools } from '../../efforts.js';
import type { U32Coding } from '../../parser/fields.js';
import type { Light } from '../color.js';
import type { FieldWriter } from '../field-writer.js';
import { PLANE_OFFSETS, PLANE_SCALES, planeOf, ROW_FLOATS, type Planes } from '../planes.js';
import { SQUEEZE } from '../tuning.js';
import { channelOf, eitherSign, type Axis, type Channel, type Model } from './model.js';
import { unitsNear } from './sections.js';
import type { ModularImage } from './stream.js';
import { Predictor, Property } from './tree.js';

const SQUEEZE_TRANSFORM = 2;
const SQUEEZE_COUNT: U32Coding = [0, [1, 4], [9, 6], [41, 8]];
const SMALLEST_SIDE = 8;
/** These are the units of Y and X at a distance of 1. */
const UNITS = [0.0006, 0.00006];
/** With finer units of Y than these, a decoder's sums might not fit in 16 bits. */
const LEAST_UNITS = { standard: 2e-4, hdr: 8e-4 };

interface Samples extends Size {
  samples: Float32Array;
}

export function unitsOf({ distance }: Tools, { isHdr }: Light): number[] {
  const factor = Math.max(distance, LEAST_UNITS[isHdr ? 'hdr' : 'standard'] / UNITS[0]!);
  return unitsNear(UNITS[0]! * factor, UNITS[1]! * factor);
}

export function filterSigmaOf({ distance }: Tools): number {
  return SQUEEZE.filterSigma * distance;
}

/** Gives for each squeeze whether it is across, from the first on. */
function directionsOf({ width, height }: Size): boolean[] {
  const directions: boolean[] = [];
  while (Math.max(width, height) > SMALLEST_SIDE) {
    directions.push(width >= height);
    if (width >= height) width = Math.ceil(width / 2);
    else height = Math.ceil(height / 2);
  }
  return directions;
}

/** Gives how far apart two samples along a direction are, and how far two lines are. */
function stridesOf({ width }: Size, isAcross: boolean): [step: number, line: number] {
  return isAcross ? [1, width] : [width, 1];
}

function resized(size: Size, isAcross: boolean, length: number): Size {
  return isAcross ? { width: length, height: size.height } : { width: size.width, height: length };
}

function halved(from: Samples, isAcross: boolean): Samples {
  const [length, lines] = isAcross ? [from.width, from.height] : [from.height, from.width];
  const size = resized(from, isAcross, Math.ceil(length / 2));
  const samples = new Float32Array(size.width * size.height);
  const [step, line] = stridesOf(from, isAcross);
  const [toStep, toLine] = stridesOf(size, isAcross);
  for (let y = 0; y < lines; y++) {
    for (let x = 0; x < length; x += 2) {
      const at = y * line + x * step;
      samples[y * toLine + (x >> 1) * toStep] =
        (from.samples[at]! + from.samples[x + 1 < length ? at + step : at]!) / 2;
    }
  }
  return { ...size, samples };
}

/** This is the difference that a decoder expects within a pair, where three values in a row fall. */
function fallOf(before: number, mean: number, next: number): number {
  let fall = Math.trunc((4 * before - 3 * next - mean + 6) / 12);
  if (fall - (fall & 1) > 2 * (before - mean)) fall = 2 * (before - mean) + 1;
  return fall + (fall & 1) > 2 * (mean - next) ? 2 * (mean - next) : fall;
}

function tendencyOf(before: number, mean: number, next: number): number {
  if (before >= mean && mean >= next) return fallOf(before, mean, next);
  return before <= mean && mean <= next ? -fallOf(-before, -mean, -next) : 0;
}

/** Gives the differences, as multiples of `quantum`, and the channel that a decoder makes of them and of `means`. */
function unsqueeze(means: Channel, wanted: Samples, isAcross: boolean, quantum: number): [Channel, Channel] {
  const [length, lines] = isAcross ? [wanted.width, wanted.height] : [wanted.height, wanted.width];
  const differences = channelOf(resized(wanted, isAcross, length >> 1));
  const whole = channelOf(wanted);
  const [step, line] = stridesOf(wanted, isAcross);
  const [meanStep, meanLine] = stridesOf(means, isAcross);
  const [differenceStep, differenceLine] = stridesOf(differences, isAcross);
  const rounding = 1 - SQUEEZE.deadZone;
  for (let y = 0; y < lines; y++) {
    for (let x = 0; x < length; x += 2) {
      const at = y * line + x * step;
      const meanAt = y * meanLine + (x >> 1) * meanStep;
      const mean = (whole.samples[at] = means.samples[meanAt]!);
      if (x + 1 === length) break;
      const next = x + 2 < length ? means.samples[meanAt + meanStep]! : mean;
      const tendency = tendencyOf(x > 0 ? whole.samples[at - step]! : mean, mean, next);
      const exact = (wanted.samples[at]! - wanted.samples[at + step]! - tendency) / quantum;
      const stored = quantum * Math.trunc(exact + (exact < 0 ? -rounding : rounding));
      differences.samples[y * differenceLine + (x >> 1) * differenceStep] = stored;
      whole.samples[at] = mean + Math.trunc((stored + tendency) / 2);
      whole.samples[at + step] = whole.samples[at]! - stored - tendency;
    }
  }
  return [differences, whole];
}

function samplesOf(
  { floats }: Planes,
  picture: Address,
  { width, height }: Size,
  channel: number,
  unit: number,
): Samples {
  const samples = new Float32Array(width * height);
  const start = planeOf(picture, channel) / 4;
  const perUnit = 1 / (unit * PLANE_SCALES[channel]!);
  for (let y = 0; y < height; y++)
    for (let x = 0; x < width; x++)
      samples[y * width + x] = (floats[start + y * ROW_FLOATS + x]! - PLANE_OFFSETS[channel]!) * perUnit;
  return { width, height, samples };
}

function modelOf(channel: number, multiplier: number): Model {
  const sizes = [0, multiplier, 3 * multiplier];
  const properties = [Property.westSize, Property.northSize, ...(channel > 0 ? [Property.previousSize] : [])];
  return { predictor: Predictor.zero, multiplier, axes: properties.map((property): Axis => [property, sizes]) };
}

export function squeezedImage(planes: Planes, picture: Address, size: Size, tools: Tools, light: Light): ModularImage {
  const directions = directionsOf(size);
  // Each level, from the coarsest on, has a channel and its model for each of Y, X and B.
  const levels: [Channel, Model][][] = [[], ...directions.map(() => [])];
  const ofMeans: Model = { predictor: Predictor.gradient, axes: [[Property.westLessNorthWest, eitherSign([8])]] };
  unitsOf(tools, light).forEach((unit, channel) => {
    const pyramid = [samplesOf(planes, picture, size, channel, unit)];
    for (const isAcross of directions) pyramid.push(halved(pyramid.at(-1)!, isAcross));
    let means: Channel = { ...pyramid.at(-1)!, samples: Int32Array.from(pyramid.at(-1)!.samples, Math.round) };
    levels[0]!.push([means, ofMeans]);
    for (let level = directions.length - 1; level >= 0; level--) {
      const step = (tools.distance * SQUEEZE.steps[channel]!) / SQUEEZE.falls[channel]! ** level;
      const quantum = Math.max(1, Math.round(step / unit));
      const [differences, whole] = unsqueeze(means, pyramid[level]!, directions[level]!, quantum);
      levels[directions.length - level]!.push([differences, modelOf(channel, quantum)]);
      means = whole;
    }
  });
  const writeTransforms = (writer: FieldWriter): void => {
    writer.bits(2, 1).bits(2, SQUEEZE_TRANSFORM).u32(SQUEEZE_COUNT, directions.length); // There is one transform.
    // Each is in place, from the first channel on, and of three channels.
    for (const isAcross of directions)
      writer
        .flag(isAcross)
        .flag(true)
        .bits(2 + 3, 0)
        .bits(2, 2);
  };
  return {
    channels: levels.flat().map(([channel]) => channel),
    models: levels.flat().map(([, model]) => model),
    writeTransforms: directions.length > 0 ? writeTransforms : undefined,
  };
}
