import { ByteWriter, type Part } from '../../bytes/byte-writer.js';
import { totalLength } from '../../bytes/span.js';
import type { Resolution } from '../../header/image-info.js';
import type { Geometry } from './decoder/lanes.js';
import type { ScanHeader } from './decoder/scans.js';
import { Marker } from './parser/segments.js';

const JFIF_UNIT_INCH = 1;
export const MAX_SEGMENT_BYTES = 0xffff - 2;
export const AdobeTransform = { none: 0, ycbcr: 1, ycck: 2 } as const;

export function marker(code: number): Uint8Array {
  return Uint8Array.of(0xff, code);
}

export function segment(code: number, ...parts: Part[]): Uint8Array {
  return new ByteWriter()
    .bytes(marker(code))
    .u16(2 + totalLength(parts))
    .parts(parts)
    .finish();
}

/** Says what the components are, whatever their ids. */
export function adobeSegment(transform: number): Uint8Array {
  return segment(Marker.APP14, 'Adobe', [0, 100, 0, 0, 0, 0, transform]);
}

/** Version 1.01, with no thumbnail. Without a resolution it only says that pixels are square. */
export function jfifSegment(resolution?: Resolution): Uint8Array {
  const { across = 1, down = 1 } = resolution ?? {};
  const density = new ByteWriter()
    .u8(resolution ? JFIF_UNIT_INCH : 0)
    .u16(Math.round(across))
    .u16(Math.round(down));
  return segment(Marker.APP0, 'JFIF\0', [1, 1], density.finish(), [0, 0]);
}

export function scanSegment(
  frame: Geometry,
  { components, first, last, previousShift, shift }: ScanHeader,
): Uint8Array {
  const selectors = components.flatMap(({ index, dcTable, acTable }) => [
    frame.components[index]!.id,
    (dcTable << 4) | acTable,
  ]);
  return segment(Marker.SOS, [components.length, ...selectors, first, last, (previousShift << 4) | shift]);
}
