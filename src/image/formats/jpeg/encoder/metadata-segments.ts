import type { Metadata } from '../../../codec/codec.js';
import { EXIF_PREFIX } from '../../../header/metadata-summary.js';
import { asPhotoshopResource } from '../../../metadata/iptc.js';
import type { Warn } from '../../../warnings.js';
import { ICC_PREFIX, PHOTOSHOP_PREFIX, XMP_PREFIX } from '../parser/applications.js';
import { Marker } from '../parser/segments.js';
import { MAX_SEGMENT_BYTES, segment } from '../segment-writer.js';

/** We write no profile that needs more than one segment, so it is always the first part of one. */
const ONLY_PART = '\x01\x01';

/** A block too large for one segment is left out whole. */
export function metadataSegments(
  { exif, xmp, iptc }: Metadata,
  profile: Uint8Array | undefined,
  warn: Warn,
): Uint8Array[] {
  const single = (code: number, prefix: string, data: Uint8Array | undefined): Uint8Array[] => {
    if (data && prefix.length + data.length <= MAX_SEGMENT_BYTES) return [segment(code, prefix, data)];
    if (data) warn('metadata_dropped');
    return [];
  };
  return [
    ...single(Marker.APP1, EXIF_PREFIX, exif),
    ...single(Marker.APP1, XMP_PREFIX, xmp),
    ...single(Marker.APP2, ICC_PREFIX + ONLY_PART, profile),
    ...single(Marker.APP13, PHOTOSHOP_PREFIX, iptc && asPhotoshopResource(iptc)),
  ];
}
