// A store in memory, and a scheduler that decides in which order the requests of several replicas reach it.
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers';

/** Behaves as a bucket. Every request first waits for `gate`, and then takes effect at once. */
export class MemoryBlobs {
  isLocal = false;

  constructor(objects, { hasConditions = true, gate = () => {} } = {}) {
    Object.assign(this, { objects, hasConditions, gate });
  }

  async #request(what, effect) {
    await this.gate(what);
    return effect();
  }

  #set(key, bytes) {
    this.objects.set(key, { bytes: Buffer.from(bytes), modifiedMs: Date.now() });
  }

  #has(key, version) {
    return !this.hasConditions || this.objects.get(key)?.bytes.toString('latin1') === version;
  }

  put(key, bytes) {
    return this.#request(`put ${key}`, () => this.#set(key, bytes));
  }

  putIfAbsent(key, bytes) {
    return this.#request(`create ${key}`, () => void (this.#has(key, undefined) && this.#set(key, bytes)));
  }

  replace(key, bytes, _type, version) {
    return this.#request(`replace ${key}`, () => this.#has(key, version) && (this.#set(key, bytes), true));
  }

  getVersioned(key) {
    return this.#request(`get ${key}`, () => {
      const { bytes } = this.objects.get(key) ?? {};
      return bytes && { bytes, version: bytes.toString('latin1') };
    });
  }

  async get(key, { start = 0, end = Infinity } = {}) {
    const stored = await this.getVersioned(key);
    return stored && Readable.from([stored.bytes.subarray(start, end + 1)]);
  }

  async *list(folder, { after = '' } = {}) {
    yield* await this.#request(`list ${folder}`, () =>
      [...this.objects]
        .filter(([key]) => key.startsWith(`${folder}/`) && key > `${folder}/${after}`)
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([key, { bytes, modifiedMs }]) => ({
          name: key.slice(folder.length + 1),
          modifiedMs,
          bytes: bytes.length,
        })),
    );
  }

  async *walk(folder, options) {
    for await (const { name } of this.list(folder, options)) yield name;
  }

  remove(key) {
    return this.#request(`remove ${key}`, () => void this.objects.delete(key));
  }

  removeVersion(key, version) {
    return this.#request(`remove ${key}`, () => void (this.#has(key, version) && this.objects.delete(key)));
  }

  async removeFolder(folder) {
    for await (const { name } of this.list(folder)) await this.remove(`${folder}/${name}`);
  }

  async check() {}

  close() {}
}

/** One operation on a replica of its own. It makes no progress but by `step`, so one that is left alone has crashed. */
export class Actor {
  waiting = [];
  steps = 0;
  /** This becomes `{ value }` or `{ error }` when the operation ends. */
  outcome = undefined;

  /** `operation` is given the gate for its replica's store. */
  constructor(name, operation, trace) {
    Object.assign(this, { name, operation, trace });
  }

  /** Starts the operation, or lets one of its requests through, and waits until it needs the store again. */
  async step(random = () => 0) {
    if (this.steps++ === 0) {
      this.startMs = Date.now();
      this.operation((what) => new Promise((pass) => this.waiting.push({ what, pass }))).then(
        (value) => (this.outcome = { value }),
        (error) => (this.outcome = { error }),
      );
    } else {
      const [{ what, pass }] = this.waiting.splice(Math.floor(random() * this.waiting.length), 1);
      this.trace.push(`${this.name}: ${what}`);
      pass();
    }
    await new Promise(setImmediate);
    if (!this.outcome && this.waiting.length === 0) throw new Error(`${this.name} waits for something but the store`);
  }
}
