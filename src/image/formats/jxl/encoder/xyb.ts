// Turns the pixels of a group into planes of XYB.
import { hlgDisplayGain } from '../../../color/tone-map.js';
import { intersect, wholeOf, type Rect } from '../../../geometry.js';
import type { Address } from '../../../kernels/kernels.js';
import { pixelBytes, rowAddress, SAMPLE_BYTES, type Raster } from '../../../raster/raster.js';
import type { Light } from './color.js';
import { BLOCK_SIDE, widened } from '../grid.js';
import { PLANE_BYTES, ROW_BYTES, type Planes } from './planes.js';

const PLANE_FLOATS = PLANE_BYTES / 4;

function toDisplayLight(floats: Float32Array, row: Address, pixels: number, [red, green, blue]: number[]): void {
  for (let at = row / 4; at < row / 4 + pixels; at++) {
    const luminance = red! * floats[at]! + green! * floats[at + PLANE_FLOATS]! + blue! * floats[at + 2 * PLANE_FLOATS]!;
    const gain = hlgDisplayGain(Math.max(0, luminance));
    for (let plane = at; plane < at + 3 * PLANE_FLOATS; plane += PLANE_FLOATS) floats[plane]! *= gain;
  }
}

/** Loads `rect` of the pixels, in whole blocks and with a margin. Where the pixels end, the last ones repeat. */
export function loadXyb(planes: Planes, pixels: Raster, rect: Rect, margin: number, light: Light): Address {
  const { work, floats } = planes;
  const whole = (length: number): number => BLOCK_SIDE * Math.ceil(length / BLOCK_SIDE);
  planes.size = { width: whole(rect.width), height: whole(rect.height) };
  const picture = planes.planes('source', 3);
  const at = (x: number, y: number): Address => picture + (y - rect.top) * ROW_BYTES + 4 * (x - rect.left);
  const wanted = widened({ ...rect, ...planes.size }, margin);
  const { left, top, width, height } = intersect(wanted, wholeOf(pixels));
  const curves = planes.place('curves', light.curves);
  const matrix = light.matrix && planes.place('matrix', light.matrix);
  const sampleBytes = SAMPLE_BYTES[pixels.sample];
  for (let y = top; y < top + height; y++) {
    const row = at(left, y);
    const from = rowAddress(pixels, y) + left * pixelBytes(pixels);
    work.kernels.splitJxlRow(from, width, pixels.channels, sampleBytes, curves, row);
    if (light.hlgLuminances) toDisplayLight(floats, row, width, light.hlgLuminances);
    if (matrix) work.kernels.mixJxlRow(row, width, matrix);
    work.kernels.linearToXyb(row, PLANE_BYTES, width, 0);
    for (let start = row / 4; width < wanted.width && start < row / 4 + 3 * PLANE_FLOATS; start += PLANE_FLOATS) {
      floats.fill(floats[start]!, start + wanted.left - left, start);
      floats.fill(floats[start + width - 1]!, start + width, start + wanted.left + wanted.width - left);
    }
  }
  for (let y = wanted.top; y < wanted.top + wanted.height; y++) {
    const nearest = Math.max(top, Math.min(top + height - 1, y));
    for (let plane = 0; y !== nearest && plane < 3 * PLANE_BYTES; plane += PLANE_BYTES) {
      const from = at(wanted.left, nearest) + plane;
      work.bytes.copyWithin(at(wanted.left, y) + plane, from, from + 4 * wanted.width);
    }
  }
  return picture;
}
