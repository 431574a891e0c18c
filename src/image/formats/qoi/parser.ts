import { malformed } from '../../../errors.js';
import type { ByteReader } from '../../bytes/byte-reader.js';
import type { Description } from '../../header/image-info.js';

export const QOI_MAGIC = 'qoif';
export const QOI_HEADER_BYTES = 14;

export function describeQoi(file: ByteReader): Description {
  const width = file.skip(QOI_MAGIC.length).u32();
  const height = file.u32();
  const channels = file.u8();
  const colorspace = file.u8();
  if ((channels !== 3 && channels !== 4) || colorspace > 1)
    throw malformed('the QOI header has an unknown pixel layout');
  // The format calls the colour space "purely informative", and viewers ignore it.
  const codec = { colorspace: colorspace === 0 ? 'srgb' : 'linear' };
  return { format: 'qoi', width, height, channels, hasAlpha: channels === 4, codec };
}
