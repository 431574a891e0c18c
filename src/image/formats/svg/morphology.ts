// `feMorphology`, in a time that does not depend on its radius (van Herk; Gil and Werman).
import type { Size } from '../../geometry.js';

const CHANNELS = 4;

/**
 * Gives each sample of a line the largest within `radius` pixels. The line is cut into blocks of a window's length, so
 * that any window is the end of one block and the start of the next. Both arrays hold the line with `radius` pixels on
 * either side, and the result is at the start of `backward`.
 */
function spreadLargest(forward: Uint8Array, backward: Uint8Array, radius: number): void {
  const block = CHANNELS * (2 * radius + 1);
  for (let start = 0; start < forward.length; start += block) {
    const end = Math.min(forward.length, start + block);
    for (let at = start + CHANNELS; at < end; at++) forward[at] = Math.max(forward[at]!, forward[at - CHANNELS]!);
    for (let at = end - CHANNELS - 1; at >= start; at--)
      backward[at] = Math.max(backward[at]!, backward[at + CHANNELS]!);
  }
  const reach = block - CHANNELS;
  for (let at = 0; at < forward.length - reach; at++) backward[at] = Math.max(backward[at]!, forward[at + reach]!);
}

/** Changes RGBA pixels in place. Beyond the edges, all is transparent. */
export function applyMorphology(pixels: Uint32Array, { width, height }: Size, radii: Size, dilates: boolean): void {
  // The smallest of some samples is the inverse of the largest of their inverses.
  const mask = dilates ? 0 : ~0;
  const passes = [
    { radius: radii.width, length: width, step: 1, lines: height, lineStep: width },
    { radius: radii.height, length: height, step: width, lines: width, lineStep: 1 },
  ];
  for (const { radius, length, step, lines, lineStep } of passes.filter((pass) => pass.radius > 0)) {
    const forward = new Uint32Array(length + 2 * radius);
    const backward = new Uint32Array(forward.length);
    const forwardBytes = new Uint8Array(forward.buffer);
    const backwardBytes = new Uint8Array(backward.buffer);
    for (let first = 0; first < lines * lineStep; first += lineStep) {
      forward.fill(mask);
      for (let at = 0; at < length; at++) forward[radius + at] = pixels[first + at * step]! ^ mask;
      backward.set(forward);
      spreadLargest(forwardBytes, backwardBytes, radius);
      for (let at = 0; at < length; at++) pixels[first + at * step] = backward[at]! ^ mask;
    }
  }
}
