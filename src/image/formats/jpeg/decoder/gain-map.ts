// Finds the gain map of an Ultra HDR JPEG or of an iPhone's, which is a second JPEG after the first.
import { ByteReader } from '../../../bytes/byte-reader.js';
import { sliceSpan } from '../../../bytes/span.js';
import type { GainMapFinder } from '../../../codec/codec.js';
import { forgiving, MAX_PROFILE_BYTES } from '../../../header/metadata-summary.js';
import { readGainMapXmp } from '../../../metadata/gain-map-xmp.js';
import { gainMapFromIso, type GainMapCoding } from '../../../metadata/gain-map.js';
import { unpack } from '../../../metadata/unpack.js';
import { joinProfile } from '../parser/applications.js';
import { parseJpegHeader, secondaryImages, type JpegHeader } from '../parser/describe.js';
import { Marker } from '../parser/segments.js';

const silently = (): void => {};

/** The block of ISO 21496-1 comes before the XMP, which cannot name colours. The map's profile is the other picture's. */
function standardCodingOf(map: Uint8Array, header: JpegHeader): GainMapCoding | undefined {
  const coding = forgiving(silently, () => header.isoGainMap && gainMapFromIso(header.isoGainMap));
  if (!coding?.usesAlternateColor) return coding;
  return { ...coding, alternateColor: { icc: unpack(map, joinProfile(header, silently), MAX_PROFILE_BYTES) } };
}

export const findGainMap: GainMapFinder = (picture) => {
  const { bytes } = picture;
  const file = ByteReader.of(bytes);
  for (const span of secondaryImages(file, parseJpegHeader(file.fork(), silently))) {
    // An editor that changed the picture's metadata may have left the index pointing past the map, which ends the file.
    const isPlaced = bytes[span.offset] === 0xff && bytes[span.offset + 1] === Marker.SOI;
    const image = isPlaced ? sliceSpan(bytes, span) : bytes.subarray(-span.statedLength);
    const header = parseJpegHeader(ByteReader.of(image), silently);
    const coding = standardCodingOf(image, header) ?? readGainMapXmp(image, header.xmp, picture);
    if (coding) return { ...coding, image };
  }
  return undefined;
};
