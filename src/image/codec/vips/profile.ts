// Little CMS, for the profiles that are made of look-up tables.
import { matrixOf, SRGB_PRIMARIES } from '../../color/cicp.js';
import { inverse, multiply } from '../../color/matrix.js';
import type { Cicp } from '../../header/image-info.js';
import { copyRaster, paste } from '../../raster/arrange.js';
import { withFormat } from '../../raster/convert.js';
import { allocateRaster, frameOf, makeFrame, rowsOf, shapeOf, type Frame, type Raster } from '../../raster/raster.js';
import type { Job } from '../codec.js';
import type { VipsEngine } from '../engines.js';
import { BAND_FORMATS, ICC_FIELD, readFrame, reading, type VipsImage } from './read.js';
import { withVipsImage } from './write.js';

/** Little CMS builds its tables anew for every call, so it is given many pixels at a time. */
const PIXELS_PER_CALL = 2_000_000;
const INKS = 4;
/** This is BT.2020 with a plain gamma. */
export const WIDE_GAMUT: Cicp = { primaries: 9, transfer: 4, matrix: 0, fullRange: true };
const WIDE_GAMMA = 2.2;

/** CMYK without a profile is read with libvips's own press profile. */
export function convertThroughProfile(image: VipsImage, profile: Uint8Array | undefined): VipsImage {
  using tagged = image.copy();
  if (profile) tagged.setBlob(ICC_FIELD, profile);
  else tagged.remove(ICC_FIELD);
  const depth = image.format === BAND_FORMATS.u8 ? 8 : 16;
  return reading(() =>
    tagged.iccTransform(
      'srgb',
      profile
        ? { depth, intent: 'perceptual', embedded: true }
        : { depth, intent: 'perceptual', input_profile: 'cmyk' },
    ),
  );
}

/** libvips takes the alpha of CMYK to run to 255 at any depth, so alpha goes round the conversion. */
function convertInks(image: VipsImage, profile: Uint8Array | undefined): VipsImage {
  using inks = image.extractBand(0, { n: INKS });
  using labelled = inks.copy({ interpretation: 'cmyk' });
  if (image.bands === INKS) return convertThroughProfile(labelled, profile);
  using color = convertThroughProfile(labelled, profile);
  using alpha = image.extractBand(INKS);
  return color.bandjoin(alpha);
}

/** Regroups a frame's strips into bands as tall as `band`, or for the last, what is left. */
function* bandsOf({ work }: Job, frame: Frame, band: Raster): Generator<Raster> {
  let filled = 0;
  for (const strip of frame.strips) {
    for (let y = 0; y < strip.height; y++) {
      copyRaster(work, rowsOf(strip, y, 1), rowsOf(band, filled++, 1));
      if (filled < band.height) continue;
      yield band;
      filled = 0;
    }
  }
  if (filled > 0) yield rowsOf(band, 0, filled);
}

function convertFrame(
  vips: VipsEngine,
  job: Job,
  frame: Frame,
  channels: number,
  convert: (band: VipsImage) => VipsImage,
): Frame {
  const { work } = job;
  const height = Math.min(frame.height, Math.ceil(PIXELS_PER_CALL / frame.width));
  return makeFrame(shapeOf(frame, { channels }), function* () {
    using input = allocateRaster(work, shapeOf(frame, { height }));
    for (const band of bandsOf(job, frame, input)) {
      // The library has its own copy of the band by the time that the result is written over it.
      const output = { ...band, channels };
      withVipsImage(vips, work, band, [band], (image) => {
        using converted = convert(image);
        paste(work, withFormat(work, readFrame(vips, job, converted), output), output, { left: 0, top: 0 });
      });
      yield* frameOf(output).strips;
    }
  });
}

/** `frame` has 8- or 16-bit samples. Without `model` it is grey or RGB, and keeps its number of channels. */
export function convertFrameToSrgb(
  vips: VipsEngine,
  job: Job,
  frame: Frame,
  profile: Uint8Array | undefined,
  model?: 'cmyk',
): Frame {
  const convert = model ? convertInks : convertThroughProfile;
  return convertFrame(vips, job, frame, model ? frame.channels - 1 : frame.channels, (band) => convert(band, profile));
}

/** Converts RGB of 16 bits to `WIDE_GAMUT`, which clips almost no colour that a profile can name. */
export function convertFrameToWideGamut(vips: VipsEngine, job: Job, frame: Frame, profile: Uint8Array): Frame {
  const matrix = multiply(inverse(matrixOf(WIDE_GAMUT.primaries)), matrixOf(SRGB_PRIMARIES));
  return convertFrame(vips, job, frame, frame.channels, (band) => {
    using color = band.extractBand(0, { n: 3 });
    using tagged = color.copy();
    tagged.setBlob(ICC_FIELD, profile);
    using xyz = reading(() => tagged.iccImport({ intent: 'perceptual', embedded: true, pcs: 'xyz' }));
    using light = xyz.colourspace('scrgb');
    using mixing = vips.api.Image.newMatrix(3, 3, matrix.flat());
    using wide = light.recomb(mixing);
    using clipped = wide.clamp();
    using curved = clipped.pow(1 / WIDE_GAMMA);
    using scaled = curved.linear(0xffff, 0.5);
    if (band.bands === 3) return scaled.cast('ushort');
    using samples = scaled.cast('ushort');
    using alpha = band.extractBand(3);
    return samples.bandjoin(alpha);
  });
}
