// Guesses where in a picture people will look: at detail, more so where it has the colour of skin, a strong colour, or a
// colour unlike the rest of the picture. The weights were chosen by eye, on photographs.
import type { Size } from '../geometry.js';

const Weight = { detail: 1, skin: 5, saturation: 1.5, unlikeness: 4 };
/** Even where it is smooth, skin or an unlike colour counts as this much detail. */
const SMOOTH_DETAIL = 0.03;
/** Detail past this, as a share of full scale between neighbours, counts no more, so that foliage cannot outweigh a subject. */
const MAX_DETAIL = 0.15;
/** Skin of every tone lies near this direction in RGB, within this distance between unit vectors. */
const SKIN = { red: 0.74, green: 0.53, blue: 0.42, reach: 0.11, minLevel: 0.15 };
/** What lies at the very edge of a window counts this much less than what lies in its middle. */
const EDGE_DISCOUNT = 0.5;
/** A window at either end of the picture counts this much less than the one in its middle. */
const OFF_CENTER_DISCOUNT = 0.06;
/** Heads and roofs are at the top, so the lowest window counts this much less than the highest. */
const LOW_DISCOUNT = 0.35;
/** The window leaves the middle only for a place that is this much better. */
const MIN_GAIN = 1.02;
const POSITIONS = 200;

export interface RgbaPicture extends Size {
  rgba: Uint8Array;
}

function skinLikeness(red: number, green: number, blue: number): number {
  const length = Math.sqrt(red * red + green * green + blue * blue);
  if (length < SKIN.minLevel) return 0;
  const distance = Math.sqrt(
    (red / length - SKIN.red) ** 2 + (green / length - SKIN.green) ** 2 + (blue / length - SKIN.blue) ** 2,
  );
  return Math.max(0, 1 - distance / SKIN.reach);
}

/** Gives the interest of each column, or of each row. */
function interestAlong({ rgba, width, height }: RgbaPicture, axis: keyof Size): Float64Array {
  // What is transparent is put on grey, against which both light and dark shapes stand out.
  const colors = new Float32Array(3 * width * height);
  const mean = [0, 0, 0];
  for (let pixel = 0; pixel < width * height; pixel++) {
    const opacity = rgba[4 * pixel + 3]! / 255;
    for (let channel = 0; channel < 3; channel++)
      mean[channel]! +=
        (colors[3 * pixel + channel] = 0.5 + (rgba[4 * pixel + channel]! / 255 - 0.5) * opacity) / (width * height);
  }
  const step = (from: number, to: number): number =>
    (Math.abs(colors[from]! - colors[to]!) +
      2 * Math.abs(colors[from + 1]! - colors[to + 1]!) +
      Math.abs(colors[from + 2]! - colors[to + 2]!)) /
    4;

  const interest = new Float64Array(axis === 'width' ? width : height);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at += 3) {
      const red = colors[at]!;
      const green = colors[at + 1]!;
      const blue = colors[at + 2]!;
      const detail = Math.min(MAX_DETAIL, (x > 0 ? step(at, at - 3) : 0) + (y > 0 ? step(at, at - 3 * width) : 0));
      const saturation = Math.max(red, green, blue) - Math.min(red, green, blue);
      const unlikeness = ((red - mean[0]!) ** 2 + (green - mean[1]!) ** 2 + (blue - mean[2]!) ** 2) / 3;
      const striking = Weight.skin * skinLikeness(red, green, blue) + Weight.unlikeness * unlikeness;
      const value = detail * (Weight.detail + Weight.saturation * saturation) + (detail + SMOOTH_DETAIL) * striking;
      // Squaring favours a small strong subject over a wide dull texture.
      interest[axis === 'width' ? x : y]! += value * value;
    }
  }
  return interest;
}

/**
 * Places a window that is `share` of the picture along one axis, and all of it along the other. The result runs from 0 for
 * the left or top end to 1 for the other. A picture with nothing to tell its parts apart gives the middle.
 */
export function bestWindow(picture: RgbaPicture, axis: keyof Size, share: number): number {
  const interest = interestAlong(picture, axis);
  const length = share * interest.length;
  const scoreAt = (position: number): number => {
    const center = position * (interest.length - length) + length / 2;
    let sum = 0;
    for (
      let line = Math.max(0, Math.floor(center - length / 2));
      line < Math.min(interest.length, center + length / 2);
      line++
    ) {
      const covered = Math.min(line + 1, center + length / 2) - Math.max(line, center - length / 2);
      const offCenter = Math.min(1, Math.abs(line + 0.5 - center) / (length / 2));
      sum += interest[line]! * covered * (1 - EDGE_DISCOUNT * offCenter ** 2);
    }
    const lowness = axis === 'height' ? position : 0;
    return sum * (1 - OFF_CENTER_DISCOUNT * (2 * position - 1) ** 2) * (1 - LOW_DISCOUNT * lowness);
  };
  let best = { position: 0.5, score: MIN_GAIN * scoreAt(0.5) };
  for (let index = 0; index <= POSITIONS; index++) {
    const score = scoreAt(index / POSITIONS);
    if (score > best.score) best = { position: index / POSITIONS, score };
  }
  return best.position;
}
