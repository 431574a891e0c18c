// Finds the gain map of an Ultra HDR JPEG or of an iPhone's, which is a second JPEG after the first.
import { ByteReader } from '../../../bytes/byte-reader.js';
import { sliceSpan } from '../../../bytes/span.js';
import type { GainMapFinder } from '../../../codec/codec.js';
import { readGainMapXmp } from '../../../metadata/gain-map-xmp.js';
import { gainMapFromIso } from '../../../metadata/gain-map.js';
import { parseJpegHeader, secondaryImages } from '../parser/describe.js';
import { Marker } from '../parser/segments.js';

export const findGainMap: GainMapFinder = (picture) => {
  const { bytes } = picture;
  const file = ByteReader.of(bytes);
  for (const span of secondaryImages(
    file,
    parseJpegHeader(file.fork(), () => {}),
  )) {
    // An editor that changed the picture's metadata may have left the index pointing past the map, which ends the file.
    const isPlaced = bytes[span.offset] === 0xff && bytes[span.offset + 1] === Marker.SOI;
    const image = isPlaced ? sliceSpan(bytes, span) : bytes.subarray(-span.statedLength);
    const header = parseJpegHeader(ByteReader.of(image), () => {});
    const described = readGainMapXmp(image, header.xmp, picture);
    // An iPhone that writes the standard's block still has Apple's properties beside it.
    const isStandard = described && !described.standardLevels;
    const coding = isStandard || !header.isoGainMap ? described : gainMapFromIso(header.isoGainMap);
    if (coding) return { ...coding, image };
  }
  return undefined;
};
