import { OUTPUT_FORMATS } from '../image/formats/registry.js';
import { parseJson } from './json-blobs.js';
import { RECORD_VERSION, recordSchema, type ImageRecord } from './record.js';

/** A record is `later` if a later release wrote it in a form that this one does not know. */
export type Unreadable = 'damaged' | 'later';

function hasKnownFormats({ renditions }: ImageRecord): boolean {
  return Object.values(renditions).every(({ format }) => OUTPUT_FORMATS.includes(format));
}

/** A record that passes can be answered with, so that one which cannot never fails a whole list. */
export function parseRecord(source: string): ImageRecord | Unreadable {
  const given = parseJson<ImageRecord>(source);
  if (typeof given?.version === 'number' && given.version > RECORD_VERSION) return 'later';
  if (given?.version !== RECORD_VERSION || !recordSchema.safeParse(given).success) return 'damaged';
  // The schema's own copy would lack the fields that a later release added.
  const record = given as ImageRecord;
  if (Object.keys(record.renditions).length === 0 || !(Date.parse(record.createdAt) >= 0)) return 'damaged';
  return hasKnownFormats(record) ? record : 'later';
}
