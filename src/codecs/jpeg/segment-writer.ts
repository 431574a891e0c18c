import { ByteWriter } from '../../bytes/byte-writer.js';
import { Marker } from '../../identify/jpeg-segments.js';

export const MAX_SEGMENT_BYTES = 0xffff - 2;
export const AdobeTransform = { none: 0, ycbcr: 1, ycck: 2 } as const;

export function marker(code: number): Uint8Array {
  return Uint8Array.of(0xff, code);
}

export function segment(code: number, ...parts: (string | ArrayLike<number>)[]): Uint8Array {
  const writer = new ByteWriter().bytes(marker(code)).u16(2 + parts.reduce((sum, part) => sum + part.length, 0));
  for (const part of parts) void (typeof part === 'string' ? writer.latin1(part) : writer.bytes(part));
  return writer.finish();
}

/** Says what the components are, whatever their ids. */
export function adobeSegment(transform: number): Uint8Array {
  return segment(Marker.APP14, 'Adobe', [0, 100, 0, 0, 0, 0, transform]);
}
