// Ultra HDR: a gain map follows the picture as a second JPEG, listed in an MPF index and in the picture's XMP.
import { z } from 'zod';
import { ByteWriter } from '../../../bytes/byte-writer.js';
import { concatBytes, totalLength } from '../../../bytes/span.js';
import type { GainMap } from '../../../codec/codec.js';
import { writePrimariesProfile } from '../../../color/icc-write.js';
import { isSamePrimaries, primariesOf } from '../../../color/primaries.js';
import { FieldType } from '../../../header/ifd.js';
import type { Workspace } from '../../../kernels/workspace.js';
import { GAIN_MAP_NAMESPACE, gainMapDescription, isoBlockOf } from '../../../metadata/gain-map.js';
import { frameOf } from '../../../raster/raster.js';
import type { Warn } from '../../../warnings.js';
import { jpegModeOf } from '../mode.js';
import { jpegOptions } from '../options.js';
import { XMP_PREFIX } from '../parser/applications.js';
import { Marker } from '../parser/segments.js';
import { jfifSegment, marker, MAX_SEGMENT_BYTES, segment } from '../segment-writer.js';
import { metadataSegments } from './metadata-segments.js';
import { encodePicture } from './picture.js';

/** A map is numbers, not a picture, so nothing perceptual is done to it. */
const MAP_OPTIONS = z.object(jpegOptions).parse({ 'jpeg.effort': '0' });
const MIN_MAP_QUALITY = 75;
const RDF_END = '</rdf:RDF>';
const EMPTY_PACKET = `<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">${RDF_END}</x:xmpmeta>`;
/** The name, then the least version that a reader needs and the writer's: both 0. */
const ISO_HEADER = 'urn:iso:std:iso:ts:21496:-1\0\0\0\0\0';
const PRIMARY_IMAGE = 0x030000;
/** The TIFF header, from which MPF offsets count, is this far from the start of the segment. */
const MPF_ORIGIN = 8;

function withDescription(packet: string, description: string): Uint8Array {
  const at = packet.lastIndexOf(RDF_END);
  return new TextEncoder().encode(packet.slice(0, at) + description + packet.slice(at));
}

export function withContainerXmp(kept: Uint8Array | undefined, mapBytes: number, warn: Warn): Uint8Array {
  const container = 'http://ns.google.com/photos/1.0/container/';
  const item = (attributes: string): string =>
    `<rdf:li rdf:parseType="Resource"><Container:Item Item:Mime="image/jpeg" ${attributes}/></rdf:li>`;
  const description =
    `<rdf:Description rdf:about="" xmlns:hdrgm="${GAIN_MAP_NAMESPACE}" xmlns:Container="${container}" xmlns:Item="${container}item/" hdrgm:Version="1.0">` +
    `<Container:Directory><rdf:Seq>${item('Item:Semantic="Primary"')}${item(`Item:Semantic="GainMap" Item:Length="${mapBytes}"`)}</rdf:Seq></Container:Directory></rdf:Description>`;
  const merged = kept && withDescription(new TextDecoder().decode(kept), description);
  if (merged && XMP_PREFIX.length + merged.length <= MAX_SEGMENT_BYTES) return merged;
  if (merged) warn('metadata_dropped');
  return withDescription(EMPTY_PACKET, description);
}

/** CIPA DC-007: version, number of images, and an entry for each. */
function mpfSegment(primaryBytes: number, mapBytes: number, position: number): Uint8Array {
  const index = new ByteWriter().latin1('MM').u16(42).u32(8).u16(3);
  index.u16(0xb000).u16(FieldType.undefined).u32(4).latin1('0100');
  index.u16(0xb001).u16(FieldType.long).u32(1).u32(2);
  index
    .u16(0xb002)
    .u16(FieldType.undefined)
    .u32(32)
    .u32(index.position + 8)
    .u32(0);
  index.u32(PRIMARY_IMAGE).u32(primaryBytes).u32(0).u32(0);
  index
    .u32(0)
    .u32(mapBytes)
    .u32(Math.max(0, primaryBytes - position - MPF_ORIGIN))
    .u32(0);
  return segment(Marker.APP2, 'MPF\0', index.finish());
}

/** `headFor` gives the picture's first segments, which hold `profile` and state the map's length; `body` is the rest. */
export function joinUltraHdr(
  work: Workspace,
  { pixels, parameters }: GainMap,
  quality: number,
  profile: Uint8Array | undefined,
  headFor: (mapBytes: number) => Uint8Array[],
  body: Uint8Array[],
): Uint8Array {
  const mapQuality = Math.max(MIN_MAP_QUALITY, quality);
  // Gains that apply in other primaries than the picture's are said to be in the alternate's, which the map's profile names.
  const ofGains = parameters.primaries?.ofGains;
  const ownProfile =
    ofGains && !isSamePrimaries(ofGains, primariesOf({ icc: profile })) ? writePrimariesProfile(ofGains) : undefined;
  const map = concatBytes([
    marker(Marker.SOI),
    jfifSegment(),
    segment(Marker.APP1, XMP_PREFIX, withDescription(EMPTY_PACKET, gainMapDescription(parameters))),
    segment(Marker.APP2, ISO_HEADER, isoBlockOf(parameters, !ownProfile)),
    ...metadataSegments({}, ownProfile, () => {}),
    ...encodePicture(work, frameOf(pixels), jpegModeOf(MAP_OPTIONS, pixels.channels, mapQuality), mapQuality),
  ]);
  const head = concatBytes([...headFor(map.length), segment(Marker.APP2, ISO_HEADER)]);
  const primaryBytes = totalLength([head, mpfSegment(0, 0, 0), ...body]);
  return concatBytes([head, mpfSegment(primaryBytes, map.length, head.length), ...body, map]);
}
