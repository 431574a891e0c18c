// Finds the gain map of an Ultra HDR JPEG, which is a second JPEG after the first.
import { ByteReader } from '../../../bytes/byte-reader.js';
import { sliceSpan } from '../../../bytes/span.js';
import type { GainMapFinder } from '../../../codec/codec.js';
import { GAIN_MAP_NAMESPACE, gainMapFromIso, gainMapFromXmp } from '../../../metadata/gain-map.js';
import { MAX_METADATA_BYTES } from '../../../metadata/policy.js';
import { unpack } from '../../../metadata/unpack.js';
import { propertyReader } from '../../../metadata/xmp/model.js';
import { parseXmp } from '../../../metadata/xmp/parse.js';
import { parseJpegHeader, secondaryImages } from '../parser/describe.js';
import { Marker } from '../parser/segments.js';

export const findGainMap: GainMapFinder = (bytes) => {
  const file = ByteReader.of(bytes);
  for (const span of secondaryImages(
    file,
    parseJpegHeader(file.fork(), () => {}),
  )) {
    // An editor that changed the picture's metadata may have left the index pointing past the map, which ends the file.
    const isPlaced = bytes[span.offset] === 0xff && bytes[span.offset + 1] === Marker.SOI;
    const image = isPlaced ? sliceSpan(bytes, span) : bytes.subarray(-span.statedLength);
    const header = parseJpegHeader(ByteReader.of(image), () => {});
    const xmp = unpack(image, header.xmp, MAX_METADATA_BYTES);
    const property = xmp && propertyReader(parseXmp(xmp), GAIN_MAP_NAMESPACE);
    const parameters = property?.('GainMapMax')
      ? gainMapFromXmp(property)
      : header.isoGainMap && gainMapFromIso(header.isoGainMap);
    if (parameters) return { bytes: image, parameters };
  }
  return undefined;
};
