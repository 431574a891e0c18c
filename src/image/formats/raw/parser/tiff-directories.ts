// The directories of a RAW file that is a TIFF, and which of them hold sensor data.
import { PixelgateError } from '../../../../errors.js';
import { Budget } from '../../../bytes/budget.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import { TiffStructure, type Field } from '../../../header/ifd.js';

// prettier-ignore
export const Tag = {
  rw2Preview: 0x2e, rw2LargePreview: 0x127, subfileType: 254, compression: 259, photometric: 262, make: 271, stripOffsets: 273,
  stripByteCounts: 279, subIfds: 330, jpegOffset: 513, jpegLength: 514, xmp: 700, makerNote: 0x927c, dngVersion: 50706,
  width: 256, height: 257, bitsPerSample: 258, samplesPerPixel: 277, filterPattern: 33422,
} as const;
/** Phase One, and Leaf and Mamiya since it took them over, keep the sensor data in a block that starts so. */
export const PHASE_ONE_START = /^(IIII.waR|MMMMRaw.)/s;
/** These are a colour filter array, Sony's sequential filter, and linear sensor data. */
const SENSOR_PHOTOMETRICS = [32803, 32892, 34892];
/** These are Kodak's three, Sony's, packed samples, Samsung's two, Nikon's and Pentax's. */
const SENSOR_COMPRESSIONS = [262, 32867, 65000, 32767, 32769, 32770, 32772, 34713, 65535];
const MAX_FIELDS = 20_000;
const MAX_DIRECTORIES = 8;

export type Fields = Map<number, Field>;

export function openTiff(file: ByteReader): TiffStructure {
  return new TiffStructure(file, new Budget('TIFF fields', MAX_FIELDS));
}

/** Gives the chain of directories, and those that the first points to. `onFault` decides whether a bad one is passed over. */
export function readDirectories(tiff: TiffStructure, onFault: (error: PixelgateError) => void): Fields[] {
  const first = tiff.readDirectory(tiff.firstDirectory);
  const found = [first.fields];
  const attempt = (read: () => void): void => {
    try {
      read();
    } catch (error) {
      if (!(error instanceof PixelgateError)) throw error;
      onFault(error);
    }
  };
  attempt(() => {
    for (const position of tiff.numbers(first.fields.get(Tag.subIfds), MAX_DIRECTORIES))
      attempt(() => found.push(tiff.readDirectory(position).fields));
  });
  attempt(() => {
    for (let { next } = first, count = 0; next !== 0 && count < MAX_DIRECTORIES; count++) {
      const directory = tiff.readDirectory(next);
      found.push(directory.fields);
      ({ next } = directory);
    }
  });
  return found;
}

export function isSensorData(tiff: TiffStructure, fields: Fields): boolean {
  return (
    SENSOR_PHOTOMETRICS.includes(tiff.integer(fields.get(Tag.photometric)) ?? 0) ||
    SENSOR_COMPRESSIONS.includes(tiff.integer(fields.get(Tag.compression)) ?? 0) ||
    // A picture that was developed from sensor data may have kept the pattern, but has three samples a pixel.
    (fields.has(Tag.filterPattern) && (tiff.integer(fields.get(Tag.samplesPerPixel)) ?? 1) === 1)
  );
}
