// Keeps renders in their image's folder, so that they go when it does. Each is one blob: a header of fixed length with
// its facts as JSON, and then the file. So a hit takes one read, as a rendition does. A render that could not be made
// has a header alone, with the reason.
import type { Readable } from 'node:stream';
import type { Problem } from '../problem.js';
import type { ByteRange, Listed } from './blobs.js';
import { checkedFile } from './checked-file.js';
import { noSuchImage, type ImageStore } from './image-store.js';
import { parseJson, unavailable } from './json-blobs.js';
import { folderOf, type StoredRendition } from './record.js';

const HEADER_BYTES = 1024;

export interface RenderFacts extends StoredRendition {
  quality?: number;
  score?: number;
  encodes?: number;
}

export interface RenderPlace {
  id: string;
  key: string;
  /** There are only so many public renders, so they are never evicted. Otherwise strangers could have them made without end. */
  isPublic: boolean;
}

export interface CachedRender {
  facts: RenderFacts;
  open(range?: ByteRange): Promise<Readable | Buffer>;
}

export interface Refusal {
  problem: Problem;
  untilMs: number;
  /** This is a digest of the limits that were in force. */
  limits: string;
}

type Header = Partial<RenderFacts & { refusal: Refusal }>;

export interface RenderBounds {
  maxRenders: number;
  maxRenderBytes: number;
}

function nameOf({ key, isPublic }: RenderPlace): string {
  return `${isPublic ? 'public-renders' : 'renders'}/${key}`;
}

function parseHeader(blob: Buffer): Header {
  return parseJson<Header>(blob.toString('utf8', 0, HEADER_BYTES)) ?? {};
}

/** Reads at least the header, if the blob is that long. `chunks` goes on from the end of `start`. */
async function readStart(
  blob: Readable,
): Promise<{ header: Header; start: Buffer; chunks: AsyncIterableIterator<Buffer> }> {
  const chunks = blob[Symbol.asyncIterator]() as AsyncIterableIterator<Buffer>;
  let start: Buffer = Buffer.alloc(0);
  while (start.length < HEADER_BYTES) {
    const { done, value } = await chunks.next().catch(unavailable);
    if (done) return { header: {}, start, chunks };
    start = start.length === 0 ? value : Buffer.concat([start, value]);
  }
  return { header: parseHeader(start), start, chunks };
}

async function* fileChunks(start: Buffer, chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  if (start.length > HEADER_BYTES) yield start.subarray(HEADER_BYTES);
  yield* chunks;
}

export function splitRender(blob: Buffer): { header: Header; file: Buffer } {
  return { header: parseHeader(blob), file: blob.subarray(HEADER_BYTES) };
}

export class RenderCache {
  constructor(
    private readonly store: ImageStore,
    private readonly bounds: RenderBounds,
  ) {}

  /** With `wantsWhole`, the caller must go on to open the whole file. A render whose header is damaged counts as absent. */
  async find(place: RenderPlace, wantsWhole: boolean): Promise<CachedRender | Refusal | undefined> {
    const { blobs } = this.store;
    const key = `${folderOf(place.id)}/${nameOf(place)}`;
    const blob = await blobs.get(key, wantsWhole ? undefined : { start: 0, end: HEADER_BYTES - 1 }).catch(unavailable);
    if (!blob) return undefined;
    const { header, start: head, chunks } = await readStart(blob);
    const facts = header.sha256 ? (header as RenderFacts) : undefined;
    if (facts && wantsWhole && head.length !== HEADER_BYTES + facts.bytes)
      return { facts, open: async () => checkedFile(blob, facts.bytes, fileChunks(head, chunks)) };
    // A stream that is read to its end keeps its connection to the bucket for the next request.
    const close = (): void => void blob.destroy();
    chunks.next().then(close, close);
    if (!facts) return header.refusal;
    if (wantsWhole) return { facts, open: async () => head.subarray(HEADER_BYTES) };
    const open = async ({ start, end }: ByteRange = { start: 0, end: facts.bytes - 1 }): Promise<Readable> => {
      const part = await blobs.get(key, { start: HEADER_BYTES + start, end: HEADER_BYTES + end }).catch(unavailable);
      return part ? checkedFile(part, end - start + 1) : unavailable('The render was evicted while it was read');
    };
    return { facts, open };
  }

  /** Throws `not_found`, and keeps nothing, if the image has been deleted meanwhile. */
  async save(place: RenderPlace, facts: Header, file: Uint8Array = new Uint8Array(0)): Promise<void> {
    const header = Buffer.alloc(HEADER_BYTES, ' ');
    header.write(JSON.stringify(facts));
    const fits =
      place.isPublic || (this.bounds.maxRenders > 0 && HEADER_BYTES + file.length <= this.bounds.maxRenderBytes);
    const isThere = fits
      ? await this.store.addFile(place.id, nameOf(place), Buffer.concat([header, file]))
      : (await this.store.read(place.id)) !== 'absent';
    if (!isThere) throw noSuchImage();
    if (fits && !place.isPublic) await this.evict(place).catch(unavailable);
  }

  /** The oldest go first. Noting when each was last read would make every hit a write. */
  private async evict({ id, key }: RenderPlace): Promise<void> {
    const folder = `${folderOf(id)}/renders`;
    const renders: Listed[] = [];
    for await (const render of this.store.blobs.list(folder)) renders.push(render);
    renders.sort((a, b) => Number(b.name === key) - Number(a.name === key) || b.modifiedMs - a.modifiedMs);
    let total = 0;
    for (const [index, { name, bytes }] of renders.entries()) {
      total += bytes;
      if (index >= this.bounds.maxRenders || total > this.bounds.maxRenderBytes)
        await this.store.blobs.remove(`${folder}/${name}`);
    }
  }
}
