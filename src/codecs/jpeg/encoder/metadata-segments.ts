import { ICC_PREFIX, PHOTOSHOP_PREFIX, XMP_PREFIX } from '../../../identify/jpeg.js';
import { Marker } from '../../../identify/jpeg-segments.js';
import { EXIF_PREFIX } from '../../../identify/metadata.js';
import { asPhotoshopResource } from '../../../metadata/iptc.js';
import type { Warn } from '../../../warnings.js';
import type { Metadata } from '../../codec.js';
import { MAX_SEGMENT_BYTES, segment } from '../segment-writer.js';

const PROFILE_BYTES_A_SEGMENT = MAX_SEGMENT_BYTES - ICC_PREFIX.length - 2;

function profileSegments(profile: Uint8Array): Uint8Array[] {
  const length = Math.ceil(profile.length / PROFILE_BYTES_A_SEGMENT);
  return Array.from({ length }, (_, i) =>
    segment(
      Marker.APP2,
      ICC_PREFIX,
      [i + 1, length],
      profile.subarray(i * PROFILE_BYTES_A_SEGMENT, (i + 1) * PROFILE_BYTES_A_SEGMENT),
    ),
  );
}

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
    ...(profile ? profileSegments(profile) : []),
    ...single(Marker.APP13, PHOTOSHOP_PREFIX, iptc && asPhotoshopResource(iptc)),
  ];
}
