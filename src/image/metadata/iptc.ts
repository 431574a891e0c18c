// IPTC-IIM datasets, and the Photoshop image resource that carries them.
import { ByteReader } from '../bytes/byte-reader.js';
import { ByteWriter } from '../bytes/byte-writer.js';
import type { Warn } from '../warnings.js';
import { allows, MAX_METADATA_BYTES, unlessLost, type Policy } from './policy.js';
import { cleanTextBytes } from './text.js';

const RESOURCE_SIGNATURE = '8BIM';
const IPTC_RESOURCE = 0x0404;
const DATASET_MARKER = 0x1c;
const EXTENDED_LENGTH = 0x8000;
const IimRecord = { envelope: 1, application: 2 } as const;
const CHARACTER_SET = 90;
const VERSION = 0;
const VERSION_4 = [0, 4];
/** ISO 2022's escapes, of which the one for UTF-8 is the only common one. */
// eslint-disable-next-line no-control-regex
const CHARACTER_SET_ESCAPES = /^(\x1b[ -/]{1,2}[0-~]){1,4}$/;
/** These datasets are the by-line, its title, the credit, the source and the copyright notice. */
const CREDITS = [80, 85, 110, 115, 116];
/** Title, categories, keywords, dates and times, program, headline, caption and its writer. */
const DESCRIPTIVE = [5, 15, 20, 25, 55, 60, 62, 63, 65, 70, 105, 120, 122];
/** These datasets hold pictures: a caption as a bitmap, and a preview. */
const PICTURES = [125, 200, 201, 202];
/** Destination, service, numbers, priority, date, time and name. The envelope's other datasets frame the old file. */
const ENVELOPE_TEXTS = [5, 30, 40, 50, 60, 70, 80, 100];

interface Dataset {
  record: number;
  number: number;
  value: ArrayLike<number>;
}

function findDatasets(block: ByteReader): ByteReader | undefined {
  if (!block.startsWith(RESOURCE_SIGNATURE)) return block;
  while (block.consume(RESOURCE_SIGNATURE)) {
    const id = block.u16();
    block.skip(block.u8() | 1); // a name, padded with its length byte to an even size
    const data = block.window(block.u32());
    if (id === IPTC_RESOURCE) return data;
    block.skip(Math.min(data.length % 2, block.remaining));
  }
  return undefined;
}

function policyFor(record: number, number: number): Policy {
  if (record !== IimRecord.application) return 'all';
  return CREDITS.includes(number) ? 'copyright' : DESCRIPTIVE.includes(number) ? 'safe' : 'all';
}

function readDatasets(block: Uint8Array, policy: Policy, kept: Dataset[], warn: Warn): void {
  const datasets = findDatasets(ByteReader.of(block));
  while (datasets && datasets.remaining > 0 && datasets.u8() === DATASET_MARKER) {
    const record = datasets.u8();
    const number = datasets.u8();
    const length = datasets.u16();
    const value = datasets.bytes(length < EXTENDED_LENGTH ? length : datasets.uint(length - EXTENDED_LENGTH));
    const isEnvelope = record === IimRecord.envelope;
    if (isEnvelope && number === CHARACTER_SET && CHARACTER_SET_ESCAPES.test(Buffer.from(value).toString('latin1')))
      kept.push({ record, number, value });
    const isFraming = number === VERSION || (isEnvelope && !ENVELOPE_TEXTS.includes(number));
    if (isFraming || !allows(policy, policyFor(record, number))) continue;
    const isText =
      (isEnvelope || (record === IimRecord.application && !PICTURES.includes(number))) && length < EXTENDED_LENGTH;
    const text = isText ? cleanTextBytes(value) : undefined;
    if (text) kept.push({ record, number, value: text });
    else warn('metadata_dropped');
  }
}

export function rebuildIptc(block: Uint8Array, policy: Policy, warn: Warn): Uint8Array | undefined {
  const kept: Dataset[] = [];
  // The datasets that come before any damage are kept.
  unlessLost(warn, () => readDatasets(block, policy, kept, warn));
  const envelope = kept.filter(({ record }) => record === IimRecord.envelope);
  const application = kept.filter(({ record }) => record === IimRecord.application);
  if (application.length === 0 && envelope.every(({ number }) => number === CHARACTER_SET)) return undefined;
  const version = { record: IimRecord.application, number: VERSION, value: VERSION_4 };
  const out = new ByteWriter('big', MAX_METADATA_BYTES);
  for (const { record, number, value } of [...envelope, version, ...application])
    out.bytes([DATASET_MARKER, record, number]).u16(value.length).bytes(value);
  return out.finish();
}

export function asPhotoshopResource(datasets: Uint8Array): Uint8Array {
  return new ByteWriter()
    .latin1(RESOURCE_SIGNATURE)
    .u16(IPTC_RESOURCE)
    .u16(0)
    .u32(datasets.length)
    .bytes(datasets)
    .skip(datasets.length % 2)
    .finish();
}
