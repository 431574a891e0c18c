import { malformed } from '../../../../../errors.js';
import { BitReader } from '../../../../bytes/bit-reader.js';
import type { ByteReader } from '../../../../bytes/byte-reader.js';
import type { Rect, Size } from '../../../../geometry.js';
import type { Cicp } from '../../../../header/image-info.js';

export type Coding = 'hevc' | 'h264' | 'av1';
export const CHROMA_FORMATS = ['4:0:0', '4:2:0', '4:2:2', '4:4:4'] as const;

/** What a codec's own sequence header says. `width` and `height` are after its cropping window. */
export interface StreamHeader extends Size {
  coding: Coding;
  coded: Size;
  /** An HEVC stream says where in the coded picture its window lies. */
  window?: Rect;
  bitDepth: number;
  chroma: (typeof CHROMA_FORMATS)[number];
  cicp?: Cicp;
  /** This is what the stream uses that we do not decode, as the subject of a sentence. */
  unreadFeature?: string;
  detail: Record<string, unknown>;
}

/** Reads a header's fields under their names in the standard, checks their ranges, and keeps them for the probe. */
export class Syntax {
  readonly fields: Record<string, number> = {};
  readonly bits: BitReader;

  constructor(
    source: ByteReader,
    private readonly headerName: string,
  ) {
    this.bits = new BitReader(source);
  }

  u(name: string, count: number, max = Infinity): number {
    return this.keep(name, this.check(name, this.bits.bits(count), 0, max));
  }

  flag(name: string): boolean {
    return this.u(name, 1) === 1;
  }

  flags(...names: string[]): void {
    for (const name of names) this.flag(name);
  }

  ue(name: string, max = Infinity): number {
    return this.keep(name, this.listUe(name, max));
  }

  se(name: string): number {
    return this.keep(name, this.bits.signedExpGolomb());
  }

  /** Reads an element of a list, which is checked but not kept. */
  listUe(name: string, max = Infinity): number {
    return this.check(name, this.bits.expGolomb(), 0, max);
  }

  listSe(name: string, min: number, max: number): number {
    return this.check(name, this.bits.signedExpGolomb(), min, max);
  }

  check(name: string, value: number, min: number, max: number): number {
    if (value >= min && value <= max) return value;
    throw malformed(`${name} is ${value} in the ${this.headerName}, outside ${min} to ${max}`);
  }

  private keep(name: string, value: number): number {
    this.fields[name] = value;
    return value;
  }
}
