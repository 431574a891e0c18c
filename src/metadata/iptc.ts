// IPTC-IIM datasets, and the Photoshop image resource that carries them.
import { ByteReader } from '../bytes/byte-reader.js';
import { ByteWriter } from '../bytes/byte-writer.js';
import { MAX_METADATA_BYTES, type Policy } from './policy.js';

const RESOURCE_SIGNATURE = '8BIM';
const IPTC_RESOURCE = 0x0404;
const DATASET_MARKER = 0x1c;
const EXTENDED_LENGTH = 0x8000;
const FRAMING = ['1:90', '2:0']; // character set, record version
const AUTHOR = ['2:80', '2:85', '2:110', '2:115', '2:116']; // by-line, its title, credit, source, copyright notice
// Title, categories, keywords, dates and times, program, headline, caption, its writer.
const DESCRIPTIVE = [5, 15, 20, 25, 55, 60, 62, 63, 65, 70, 105, 120, 122].map((dataset) => `2:${dataset}`);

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

export function rebuildIptc(block: Uint8Array, policy: Policy): Uint8Array | undefined {
  const datasets = findDatasets(ByteReader.of(block));
  const out = new ByteWriter('big', MAX_METADATA_BYTES);
  let hasContent = false;
  while (datasets && datasets.remaining > 0 && datasets.u8() === DATASET_MARKER) {
    const [record, number, length] = [datasets.u8(), datasets.u8(), datasets.u16()];
    const name = `${record}:${number}`;
    const value = datasets.bytes(length < EXTENDED_LENGTH ? length : datasets.uint(length - EXTENDED_LENGTH));
    const isKept = policy === 'all' || AUTHOR.includes(name) || (policy === 'safe' && DESCRIPTIVE.includes(name));
    // Only a preview image needs an extended length.
    if (length >= EXTENDED_LENGTH || !(isKept || FRAMING.includes(name))) continue;
    out.bytes([DATASET_MARKER, record, number]).u16(length).bytes(value);
    hasContent ||= !FRAMING.includes(name);
  }
  return hasContent ? out.finish() : undefined;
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
