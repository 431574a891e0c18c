import { malformed } from '../../../errors.js';
import type { ByteReader } from '../../bytes/byte-reader.js';
import type { Description } from '../../header/image-info.js';

export const QOI_MAGIC = 'qoif';
export const QOI_HEADER_BYTES = 14;

export function describeQoi(file: ByteReader): Description {
  const [width, height, channels, colorspace] = [file.skip(QOI_MAGIC.length).u32(), file.u32(), file.u8(), file.u8()];
  if ((channels !== 3 && channels !== 4) || colorspace > 1)
    throw malformed('the QOI header has an unknown pixel layout');
  // The format calls the colour space "purely informative", and viewers ignore it.
  const codec = { colorspace: colorspace === 0 ? 'srgb' : 'linear' };
  return { format: 'qoi', width, height, channels, hasAlpha: channels === 4, codec };
}
