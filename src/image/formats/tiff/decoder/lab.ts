// CIE L*a*b* (TIFF 6.0, section 23, and Adobe's ICCLab) to sRGB.
import { adaptationFrom, D50_WHITE, D65_WHITE, matrixOf, SRGB_PRIMARIES, whiteToXyz } from '../../../color/cicp.js';
import { diagonal, inverse, multiply, transpose } from '../../../color/matrix.js';
import { srgbLight } from '../../../color/transform.js';
import type { Chromaticity } from '../../../header/image-info.js';
import type { Workspace } from '../../../kernels/workspace.js';
import { mapFloatRows, withChannels, withSample } from '../../../raster/convert.js';
import type { Frame } from '../../../raster/raster.js';
import { Tag, type TiffPage } from '../parser/page.js';

/** Where CIE 15's cube gives way to a line. */
const KNEE = 6 / 29;

/** Photoshop and ICC count from D50. libvips and ImageMagick count from D65, and only the second says so. */
function whiteOf({ tiff, fields, photometric }: TiffPage): Chromaticity {
  const [x = 0, y = 0] = tiff.numbers(fields.get(Tag.whitePoint), 2);
  if (x > 0 && y > 0 && x + y < 1) return [x, y];
  const software = fields.get(Tag.software);
  const isAdobes = !!software && tiff.value(software).startsWith('Adobe');
  return isAdobes || photometric === 'icc-lab' || fields.has(Tag.icc) ? D50_WHITE : D65_WHITE;
}

/** Gives a function that maps a sample on the scale of 0 to 1 to a* or b*. */
function axisReader({ photometric }: TiffPage, { sample }: Frame): (value: number) => number {
  if (sample === 'f32') return (value) => value;
  const scale = sample === 'u8' ? 0xff : 0xffff / 0x100;
  if (photometric === 'icc-lab') return (value) => value * scale - 128;
  return (value) => (value < 0.5 ? value * scale : value * scale - 256);
}

function expand(root: number): number {
  return root > KNEE ? root * root * root : 3 * KNEE * KNEE * (root - 4 / 29);
}

export function labToSrgb(work: Workspace, stored: Frame, page: TiffPage): Frame {
  const frame = withChannels(work, stored, page.alpha ? 4 : 3);
  const { width, channels } = frame;
  const white = whiteOf(page);
  const toSrgb = multiply(
    inverse(matrixOf(SRGB_PRIMARIES)),
    multiply(adaptationFrom(white), diagonal(whiteToXyz(white))),
  );
  const matrix = work.place(Float32Array.from(transpose(toSrgb).flatMap((column) => [...column, 0]))).address;
  const light = srgbLight(work);
  const axisOf = page.colorSamples === 1 ? () => 0 : axisReader(page, frame);
  const lightnessScale = frame.sample === 'f32' ? 1 : 100;
  const converted = mapFloatRows(work, frame, (address) => {
    const row = new Float32Array(work.bytes.buffer, address, width * channels);
    for (let at = 0; at < row.length; at += channels) {
      const root = (lightnessScale * row[at]! + 16) / 116;
      row[at] = expand(root + axisOf(row[at + 1]!) / 500);
      row[at + 1] = expand(root);
      row[at + 2] = expand(root - axisOf(row[at + 2]!) / 200);
    }
    work.kernels.applyMatrix(address, width, channels, matrix);
    light.fromLinear(address, width, channels);
  });
  return withSample(work, converted, frame.sample === 'u8' ? 'u8' : 'u16');
}
