// The flattened picture has one plane for each channel, so a row is gathered from all of them.
import { malformed, truncated } from '../../../errors.js';
import { ByteReader } from '../../bytes/byte-reader.js';
import type { Decoder } from '../../codec/codec.js';
import { convertFrameToSrgb } from '../../codec/vips/profile.js';
import { frameFromRows } from '../../raster/raster.js';
import { packBitsReader, storedReader } from '../tiff/decoder/chunk-reader.js';
import { locateChannels, parsePsd, type PsdStructure } from './parser.js';

type Samples = Uint8Array | Uint16Array;

/** Gives a function for each channel, which reads its next row. */
function channelReaders(file: Uint8Array, psd: PsdStructure): ((row: Uint8Array) => void)[] {
  const { spans, rowLengths } = locateChannels(psd);
  const lengthBytes = psd.isLarge ? 4 : 2;
  return spans.map(({ offset }, channel) => {
    const lengths = rowLengths?.fork().seek(channel * psd.height * lengthBytes);
    const reader = lengths ? packBitsReader(file) : storedReader(file);
    return (row) => {
      const length = lengths?.uint(lengthBytes) ?? row.length;
      if (offset + length > file.length) throw truncated("it ends inside the Photoshop document's picture");
      reader.start({ offset, length });
      offset += length;
      if (!reader.read(row)) throw malformed('a row of the Photoshop document is too short');
    };
  });
}

/** Photoshop stores what is partly transparent as it looks on white, which would show as a pale fringe. */
function removeWhite(row: Samples, channels: number, white: number): void {
  for (let at = 0; at < row.length; at += channels) {
    const alpha = row[at + channels - 1]!;
    if (alpha === 0 || alpha === white) continue;
    for (let c = at; c < at + channels - 1; c++)
      row[c] = Math.max(0, white + 0.5 - ((white - row[c]!) * white) / alpha);
  }
}

/** Photoshop stores full ink as zero. */
function invertInks(row: Samples, channels: number, white: number): void {
  for (let at = 0; at < row.length; at += channels) for (let c = at; c < at + 4; c++) row[c] = white - row[c]!;
}

export const decodePsd: Decoder = async ({ bytes, profile }, _request, job) => {
  const psd = parsePsd(ByteReader.of(bytes), job.warn);
  const { width, height, channels, bitDepth, model } = psd;
  const isWide = bitDepth === 16;
  const white = 2 ** bitDepth - 1;
  const readers = channelReaders(bytes, psd);
  const stored = new Uint8Array(isWide ? 2 * width : width);
  const frame = frameFromRows(job.work, { width, height, channels, sample: isWide ? 'u16' : 'u8' }, (target) => {
    const row = isWide ? new Uint16Array(target.buffer, target.byteOffset, width * channels) : target;
    for (const [channel, read] of readers.entries()) {
      read(stored);
      if (isWide)
        for (let x = 0; x < width; x++) row[x * channels + channel] = (stored[2 * x]! << 8) | stored[2 * x + 1]!;
      else for (let x = 0; x < width; x++) row[x * channels + channel] = stored[x]!;
    }
    if (psd.hasAlpha) removeWhite(row, channels, white);
    if (model === 'cmyk') invertInks(row, channels, white);
  });
  if (model !== 'cmyk') return { frames: [frame] };
  return { frames: [convertFrameToSrgb(await job.engines.vips(), job, frame, profile, 'cmyk')], color: {} };
};
