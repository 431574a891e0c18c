const PAGE_BYTES = 65_536;
const ZEROS = Buffer.alloc(PAGE_BYTES);

function* pagesOf({ buffer }: WebAssembly.Memory): Generator<[offset: number, page: Uint8Array]> {
  for (let at = 0; at < buffer.byteLength; at += PAGE_BYTES) yield [at, new Uint8Array(buffer, at, PAGE_BYTES)];
}

/** A module's memory as it was before it saw any upload. Restoring it removes both pixels and whatever an exploit left. */
export class MemorySnapshot {
  /** Pages that were all zero are left out. */
  private readonly pages = new Map<number, Uint8Array>();

  constructor(private readonly memory: WebAssembly.Memory) {
    for (const [at, page] of pagesOf(memory)) if (!ZEROS.equals(page)) this.pages.set(at, page.slice());
  }

  /** No code of the module may be running. Memory that has grown since stays, as zeros. */
  restore(): void {
    for (const [at, page] of pagesOf(this.memory)) {
      const saved = this.pages.get(at) ?? ZEROS;
      // Writing to a page that was never used would make it resident.
      if (saved !== ZEROS || !ZEROS.equals(page)) page.set(saved);
    }
  }
}
