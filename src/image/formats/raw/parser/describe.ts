// A camera RAW file is described by the largest JPEG that the camera put in it. Its sensor data is never read.
import { failure, PixelgateError, truncated } from '../../../../errors.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import type { Span } from '../../../bytes/span.js';
import { area } from '../../../geometry.js';
import type { Description } from '../../../header/image-info.js';
import type { Warn, WarningCode } from '../../../warnings.js';
import { describeJpeg } from '../../jpeg/parser/describe.js';
import { MAX_PREVIEWS, type RawContainer } from './container.js';
import { readCr3 } from './cr3-previews.js';
import { readTiffRaw } from './tiff-previews.js';

/** These are CR2, ORF in both byte orders, RW2, RAF and CR3. The others start as any TIFF does. */
export const RAW_SIGNATURE = /^(II\*\0....CR|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD-RAW|....ftypcrx )/s;
export const SIGNATURE_BYTES = 16;
const RAF_PREVIEW_FIELDS = 84;
const JPEG_START = '\xff\xd8';

interface Preview {
  span: Span;
  description: Description;
  warnings: WarningCode[];
}

function readContainer(file: ByteReader, warn: Warn): RawContainer {
  if (file.startsWith('II') || file.startsWith('MM')) return readTiffRaw(file, warn);
  if (!file.startsWith('FUJIFILM')) return readCr3(file, warn);
  const fields = file.fork('big').seek(RAF_PREVIEW_FIELDS);
  return { kind: 'raf', previews: [{ offset: fields.u32(), length: fields.u32() }] };
}

/** Gives nothing for what is no ordinary JPEG, as the lossless one that holds a CR2's sensor data is not. */
function describePreview(file: ByteReader, span: Span): Preview[] {
  const start = file.fork('big').seek(span.offset);
  if (span.length >= JPEG_START.length && start.remaining < JPEG_START.length)
    throw truncated('it ends inside a preview');
  if (!start.startsWith(JPEG_START)) return [];
  const warnings: WarningCode[] = [];
  try {
    const description = describeJpeg(start, (code) => warnings.push(code));
    const isWithin = start.offset <= span.offset + span.length;
    return isWithin && !description.defect ? [{ span, description, warnings }] : [];
  } catch (error) {
    // A smaller preview must not stand in for one that was cut off.
    if (!(error instanceof PixelgateError) || error.code === 'truncated_image') throw error;
    return [];
  }
}

export function describeRaw(file: ByteReader, warn: Warn): Description {
  const { kind, previews, orientation, metadata, space } = readContainer(file, warn);
  const [largest] = previews
    .filter(({ length }) => length > 0)
    .slice(0, MAX_PREVIEWS)
    .flatMap((span) => describePreview(file, span))
    .sort((a, b) => area(b.description) - area(a.description));
  if (!largest) {
    const detail = 'The camera RAW file holds no JPEG preview, and its sensor data is not read. Export it as a JPEG.';
    throw failure('unsupported_feature', detail);
  }
  const { span, description, warnings } = largest;
  const color = description.color!;
  for (const code of [...warnings, 'embedded_preview' as const]) warn(code);
  return {
    ...description,
    format: 'raw',
    preview: span,
    orientation: orientation ?? description.orientation,
    color: { ...color, space: color.space ?? (color.model === 'rgb' ? space : undefined) },
    metadata: metadata ? { ...metadata, gps: metadata.gps || description.metadata!.gps } : description.metadata,
    gainMap: false,
    codec: { ...description.codec, kind },
    defect: span.offset + span.length > file.length ? truncated('it ends inside its preview').problem : undefined,
  };
}
