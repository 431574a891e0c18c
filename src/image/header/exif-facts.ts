// What the first directory of an EXIF block, or of a TIFF page, says about the picture.
import { PixelgateError } from '../../errors.js';
import type { Field, TiffStructure } from './ifd.js';
import type { GammaSpace, Resolution } from './image-info.js';

export const ORIENTATION_TAG = 0x0112;
export const EXIF_DIRECTORY_TAG = 0x8769;
export const GPS_DIRECTORY_TAG = 0x8825;
export const COLOR_SPACE_TAG = 0xa001;
export const ResolutionTag = { across: 0x011a, down: 0x011b, unit: 0x0128 } as const;
export const ResolutionUnit = { none: 1, inch: 2, centimetre: 3 } as const;
/** Some cameras write 2 for Adobe RGB, though EXIF does not define it. */
export const ColorSpace = { srgb: 1, adobeRgb: 2, uncalibrated: 0xffff } as const;
export const CENTIMETRES_PER_INCH = 2.54;
export const INCHES_PER_METRE = 100 / CENTIMETRES_PER_INCH;
const INTEROP_DIRECTORY_TAG = 0xa005;
const INTEROP_INDEX_TAG = 1;
const PRIMARIES_TAG = 0x013f;
export const GPS_LATITUDE_TAG = 2;
const CHROMATICITY_TOLERANCE = 0.005;
/** Adobe RGB (1998), which DCF 2.0 calls the optional colour space. */
export const ADOBE_RGB: Required<GammaSpace> = {
  gamma: 563 / 256,
  // prettier-ignore
  chromaticities: [[0.64, 0.33], [0.21, 0.71], [0.15, 0.06], [0.3127, 0.329]],
};

type Fields = Map<number, Field>;

/** Ignores damage in `read`. It is for facts that a file need not state, which are not worth a warning. */
function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof PixelgateError) return undefined;
    throw error;
  }
}

export function subdirectory(tiff: TiffStructure, fields: Fields | undefined, tag: number): Fields | undefined {
  const position = tiff.integer(fields?.get(tag));
  return position ? tiff.readDirectory(position).fields : undefined;
}

export function hasGpsPosition(tiff: TiffStructure, fields: Fields): boolean {
  return subdirectory(tiff, fields, GPS_DIRECTORY_TAG)?.has(GPS_LATITUDE_TAG) ?? false;
}

/** `perInch` converts the two to pixels an inch; without it they only give the pixels' shape. */
export function makeResolution(across: number, down: number, perInch: number | undefined): Resolution | undefined {
  if (!(across > 0 && down > 0 && Number.isFinite(across + down))) return undefined;
  return { across: across * (perInch ?? 1), down: down * (perInch ?? 1), isAbsolute: perInch !== undefined };
}

export function resolutionOf(tiff: TiffStructure, fields: Fields): Resolution | undefined {
  return ifReadable(() => {
    const [across = 0] = tiff.numbers(fields.get(ResolutionTag.across), 1);
    const [down = across] = tiff.numbers(fields.get(ResolutionTag.down), 1);
    const unit = tiff.integer(fields.get(ResolutionTag.unit)) ?? ResolutionUnit.inch;
    const scales: Record<number, number> = {
      [ResolutionUnit.inch]: 1,
      [ResolutionUnit.centimetre]: CENTIMETRES_PER_INCH,
    };
    return makeResolution(across, down, scales[unit]);
  });
}

/** A camera that is set to Adobe RGB embeds no profile. It says "uncalibrated", and gives the index R03 or the primaries. */
export function declaredSpaceOf(tiff: TiffStructure, fields: Fields): GammaSpace | undefined {
  return ifReadable(() => {
    const camera = subdirectory(tiff, fields, EXIF_DIRECTORY_TAG);
    const space = tiff.integer(camera?.get(COLOR_SPACE_TAG));
    if (space !== ColorSpace.uncalibrated) return space === ColorSpace.adobeRgb ? ADOBE_RGB : undefined;
    const primaries = tiff.numbers(fields.get(PRIMARIES_TAG), 6);
    const isNear = (value: number, at: number): boolean => Math.abs(value - primaries[at]!) < CHROMATICITY_TOLERANCE;
    if (ADOBE_RGB.chromaticities.slice(0, 3).flat().every(isNear)) return ADOBE_RGB;
    const index = subdirectory(tiff, camera, INTEROP_DIRECTORY_TAG)?.get(INTEROP_INDEX_TAG);
    return index && tiff.value(index).startsWith('R03') ? ADOBE_RGB : undefined;
  });
}
