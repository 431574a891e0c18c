// Finds every sequence header that a decoder would meet: those in the configuration box, and those in the data.
import { malformed, tooComplex } from '../../../../../errors.js';
import { Budget } from '../../../../bytes/budget.js';
import type { ByteReader } from '../../../../bytes/byte-reader.js';
import { parseAv1SequenceHeader } from './av1-sequence-header.js';
import { parseH264Sps } from './h264-sps.js';
import { parseHevcSps } from './hevc-sps.js';
import { HevcNalType, nalUnitsOf } from './nal.js';
import type { Coding, StreamHeader } from './syntax.js';

export type { StreamHeader };

const MAX_UNITS = 40_000;
const MAX_HEADER_BYTES = 4096;
const MAX_DISTINCT_HEADER_BYTES = 16 * 1024;
const MAX_LEB128_BYTES = 8;
const AV1_SEQUENCE_HEADER = 1;
const H264_SPS = 7;
const PARSERS = { hevc: parseHevcSps, h264: parseH264Sps, av1: parseAv1SequenceHeader };

function readLeb128(source: ByteReader): number {
  let value = 0;
  for (let i = 0; i < MAX_LEB128_BYTES; i++) {
    const byte = source.u8();
    value += (byte & 0x7f) * 2 ** (7 * i);
    if (byte < 0x80) return value;
  }
  throw malformed('an AV1 size field does not end');
}

function isSps(coding: Coding, nal: ByteReader): boolean {
  if (nal.length < 2) return false;
  if (coding === 'h264') return (nal.peekU8() & 0x1f) === H264_SPS;
  // Only the base layer is decoded, and an SPS of a higher layer has another syntax.
  return nal.fork().u16() >> 3 === HevcNalType.sps << 6;
}

/** One reader serves a whole file, so that its tiles share a budget and a header that they repeat is parsed once. */
export class StreamReader {
  private readonly units = new Budget('coded video units', MAX_UNITS);
  private readonly headerBytes = new Budget('bytes of sequence headers', MAX_DISTINCT_HEADER_BYTES);
  private readonly parsed = new Map<string, StreamHeader>();

  read(
    coding: Coding,
    config: ByteReader,
    data: ByteReader | undefined,
  ): { header?: StreamHeader; others: StreamHeader[] } {
    const found = coding === 'av1' ? this.findInAv1(config.fork(), data) : this.findInNals(coding, config.fork(), data);
    const [header, ...others] = found.map((unit) => this.parse(coding, unit));
    return { header, others };
  }

  private parse(coding: Coding, unit: ByteReader): StreamHeader {
    if (unit.length > MAX_HEADER_BYTES) throw tooComplex('bytes in a sequence header', MAX_HEADER_BYTES, unit.length);
    this.units.spend(1 + (unit.length >> 7));
    const bytes = unit.bytes();
    const key = coding + Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');
    let header = this.parsed.get(key);
    if (!header) {
      this.headerBytes.spend(Math.max(64, bytes.length));
      this.parsed.set(key, (header = PARSERS[coding](bytes)));
    }
    return header;
  }

  /** A probe by ranges does not fetch pixel data just to look through it; the decoder, which has it all, does look. */
  private shouldGoOn(data: ByteReader, found: ByteReader[]): boolean {
    this.units.spend();
    return data.remaining > 0 && (found.length === 0 || data.isAtHand(64));
  }

  private findInAv1(av1C: ByteReader, data: ByteReader | undefined): ByteReader[] {
    const found: ByteReader[] = [];
    for (const obus of data ? [av1C.skip(4), data] : [av1C.skip(4)]) {
      while (this.shouldGoOn(obus, found)) {
        const header = obus.u8();
        if (header === 0) continue; // padding after a frame
        obus.skip(header & 4 ? 1 : 0); // obu_extension_header
        const payload = obus.window(header & 2 ? readLeb128(obus) : obus.remaining);
        if (((header >> 3) & 15) === AV1_SEQUENCE_HEADER) found.push(payload);
      }
    }
    return found;
  }

  private findInNals(coding: 'hevc' | 'h264', config: ByteReader, data: ByteReader | undefined): ByteReader[] {
    const found: ByteReader[] = [];
    const goesOn = (): boolean => this.shouldGoOn(data!, found);
    for (const nal of nalUnitsOf(coding, config, data, goesOn, this.units)) if (isSps(coding, nal)) found.push(nal);
    return found;
  }
}
