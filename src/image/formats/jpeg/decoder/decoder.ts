import { ByteReader } from '../../../bytes/byte-reader.js';
import type { Decoder } from '../../../codec/codec.js';
import { unlessRecovering } from '../../../codec/recovering.js';
import { usesOwnDecoder } from '../mode.js';
import { parseJpegHeader } from '../parser/describe.js';
import { decodeFused } from './fused-decoder.js';
import { readStructure } from './scans.js';
import { verifyScans, verifyStructure } from './verify.js';
import { decodeWithVips } from './vips-decoder.js';

export const decodeJpeg: Decoder = async (source, request, job) => {
  const header = parseJpegHeader(ByteReader.of(source.bytes), job.warn);
  const structure = readStructure(source.bytes, header.frame, job.warn);
  if (usesOwnDecoder(source.info, job.recover))
    return decodeFused({ bytes: source.bytes, frame: header.frame, structure }, request, job);
  unlessRecovering(job, () => {
    verifyScans(source.bytes, header.frame, structure, job);
    verifyStructure(header.frame, structure, job);
  });
  return decodeWithVips(source, header, structure, request.shrink, job);
};
