// The marker syntax of ITU-T T.81, annex B.
import { malformed } from '../../../../errors.js';
import { Budget } from '../../../bytes/budget.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import type { Size } from '../../../geometry.js';
import type { Warn } from '../../../warnings.js';

// prettier-ignore
export const Marker = {
  TEM: 0x01, SOF0: 0xc0, SOF1: 0xc1, SOF2: 0xc2, DHT: 0xc4, JPG: 0xc8, DAC: 0xcc, SOF15: 0xcf, RST0: 0xd0, RST7: 0xd7,
  SOI: 0xd8, EOI: 0xd9, SOS: 0xda, DQT: 0xdb, DNL: 0xdc, DRI: 0xdd, APP0: 0xe0, APP1: 0xe1, APP2: 0xe2, APP13: 0xed,
  APP14: 0xee, SOF55: 0xf7, COM: 0xfe,
} as const;

const MAX_SEGMENTS = 20_000;
const MAX_STRAY_BYTES = 256 * 1024;

export interface Segment {
  marker: number;
  body: ByteReader;
}

interface Component {
  id: number;
  horizontal: number;
  vertical: number;
  quantTable: number;
}

export interface FrameHeader extends Size {
  process: 'baseline' | 'extended' | 'progressive' | 'lossless' | 'hierarchical';
  arithmetic: boolean;
  precision: number;
  components: Component[];
  maxHorizontal: number;
  maxVertical: number;
}

/** Steps from marker to marker. After a scan header, the caller moves `file` past the entropy-coded data. */
export class SegmentReader {
  private readonly segments = new Budget('JPEG segments', MAX_SEGMENTS);
  private readonly strayBytes = new Budget('stray bytes between JPEG segments', MAX_STRAY_BYTES);

  constructor(
    private readonly file: ByteReader,
    private readonly warn: Warn,
  ) {}

  next(): Segment {
    this.segments.spend();
    const marker = this.nextMarker();
    const standsAlone = marker === Marker.TEM || (marker >= Marker.RST0 && marker <= Marker.EOI);
    // A length under 2 is impossible; libjpeg reads it as an empty segment.
    return { marker, body: this.file.window(standsAlone ? 0 : Math.max(0, this.file.u16() - 2)) };
  }

  private nextMarker(): number {
    for (let previous = this.file.u8(); ;) {
      const byte = this.file.u8();
      if (previous === 0xff && byte !== 0xff && byte !== 0) return byte;
      this.strayBytes.spend();
      // Any number of FF bytes may legally pad a marker.
      if (previous !== 0xff) this.warn('bytes_skipped');
      previous = byte;
    }
  }
}

export function isRestartMarker(marker: number): boolean {
  return marker >= Marker.RST0 && marker <= Marker.RST7;
}

/** The offset of the first marker from `start` that is no restart marker, or the end of the bytes. */
export function findScanEnd(bytes: Uint8Array, start: number, budget?: Budget): number {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let at = buffer.indexOf(0xff, start); at >= 0 && at + 1 < bytes.length; at = buffer.indexOf(0xff, at + 1)) {
    budget?.spend();
    const next = bytes[at + 1]!;
    if (next !== 0xff && next >= Marker.SOF0 && !isRestartMarker(next)) return at;
  }
  return bytes.length;
}

export function isFrameMarker(marker: number): boolean {
  const isTable = marker === Marker.DHT || marker === Marker.JPG || marker === Marker.DAC;
  return marker >= Marker.SOF0 && marker <= Marker.SOF15 && !isTable;
}

export function parseFrameHeader({ marker, body }: Segment): FrameHeader {
  const precision = body.u8();
  const height = body.u16();
  const width = body.u16();
  const count = body.u8();
  if (count === 0) throw malformed('the JPEG frame has no components');
  const components = Array.from({ length: count }, (): Component => {
    const id = body.u8();
    const sampling = body.u8();
    const quantTable = body.u8();
    const horizontal = sampling >> 4;
    const vertical = sampling & 15;
    if (horizontal < 1 || horizontal > 4 || vertical < 1 || vertical > 4 || quantTable > 3) {
      throw malformed('a JPEG component has an impossible sampling factor or table');
    }
    return { id, horizontal, vertical, quantTable };
  });
  const processes = ['baseline', 'extended', 'progressive', 'lossless'] as const;
  return {
    process: marker & 4 ? 'hierarchical' : processes[marker & 3]!,
    arithmetic: (marker & 8) !== 0,
    precision,
    width,
    height,
    components,
    maxHorizontal: Math.max(...components.map((component) => component.horizontal)),
    maxVertical: Math.max(...components.map((component) => component.vertical)),
  };
}
