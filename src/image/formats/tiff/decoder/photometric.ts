// Turns a page's samples into grey or RGB, by its photometric interpretation.
import type { Workspace } from '../../../kernels/workspace.js';
import { mapRows, unpremultiply, withSample } from '../../../raster/convert.js';
import { rowBytes, samplesAt, type Frame } from '../../../raster/raster.js';
import { Tag, type TiffPage } from '../parser/page.js';
import { labToSrgb } from './lab.js';
import { ycbcrToRgb } from './ycbcr.js';

function invertGray(work: Workspace, frame: Frame): Frame {
  const count = frame.width * frame.channels;
  return mapRows(work, frame, {}, (from, to) => {
    work.bytes.copyWithin(to, from, from + rowBytes(frame));
    const row = samplesAt(work, frame.sample, to, count);
    for (let at = 0; at < count; at += frame.channels) row[at] = ~row[at]!;
  });
}

/** Reads the palette as all reds, then all greens, then all blues, on the scale of the frame's samples. */
function readColorMap({ tiff, fields }: TiffPage, { sample }: Frame): Uint16Array {
  const field = fields.get(Tag.colorMap)!;
  const entries = tiff.value(field);
  const map = Uint16Array.from({ length: Math.min(field.count, 3 * 2 ** 16) }, () =>
    entries.uint(field.byteLength / field.count),
  );
  // Old writers put 8-bit values in the 16-bit entries.
  const wide = map.every((value) => value <= 0xff) ? map.map((value) => 257 * value) : map;
  // Some widen a byte by repeating it and some by adding zeros, so only the high byte is right for both.
  return sample === 'u8' ? wide.map((value) => value >> 8) : wide;
}

function applyPalette(work: Workspace, frame: Frame, page: TiffPage): Frame {
  const { width, sample } = frame;
  const map = readColorMap(page, frame);
  const colors = Math.floor(map.length / 3);
  const channels = frame.channels + 2;
  const alphaScale = (sample === 'u8' ? 0xff : 0xffff) / (2 ** page.bitDepth - 1);
  return mapRows(work, frame, { channels }, (from, to) => {
    const indices = samplesAt(work, sample, from, width * frame.channels);
    const row = samplesAt(work, sample, to, width * channels);
    for (let x = 0; x < width; x++) {
      const index = indices[x * frame.channels]!;
      for (let channel = 0; channel < 3; channel++) row[x * channels + channel] = map[channel * colors + index]!;
      if (page.alpha) row[x * channels + 3] = Math.round(indices[2 * x + 1]! * alphaScale);
    }
  });
}

/** CMYK stays what it is: it needs a profile. */
export function interpretSamples(work: Workspace, stored: Frame, page: TiffPage): Frame {
  const { photometric } = page;
  if (photometric === 'lab' || photometric === 'icc-lab') return labToSrgb(work, stored, page);
  if (photometric === 'palette') return applyPalette(work, stored, page);
  // Floats are clipped here, so that no later step meets a NaN or an infinity.
  let frame = stored.sample === 'f32' ? withSample(work, stored, 'u16') : stored;
  if (photometric === 'ycbcr' && (page.compression !== 'jpeg' || page.isPlanar)) frame = ycbcrToRgb(work, frame, page);
  if (page.alpha?.isPremultiplied) frame = unpremultiply(work, frame);
  return photometric === 'min-is-white' ? invertGray(work, frame) : frame;
}
