// Emscripten's JavaScript glue is the only way out of its WebAssembly. It is run here with stand-ins for every name
// through which it reaches the host, so whatever the WebAssembly asks of it, there are no files and no environment.
import { randomFillSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { posix } from 'node:path';
import { compileFunction } from 'node:vm';

const CHARACTER_DEVICE = 0o020666;

export function refuse(what: string): never {
  throw new Error(`The sandbox does not allow ${what}`);
}

export function readPackageFile(specifier: string): Buffer<ArrayBuffer> {
  return readFileSync(createRequire(import.meta.url).resolve(specifier));
}

/** `files` can be read whole, by name, for as long as the map holds them. */
function emptyFileSystem(files: ReadonlyMap<string, Uint8Array>): object {
  const denied = (): never => {
    throw Object.assign(new Error('The sandbox has no files'), { code: 'EACCES' });
  };
  const allowed: Record<string | symbol, unknown> = {
    readFileSync: (path: string) => files.get(posix.basename(path)) ?? denied(),
    // Only the three standard streams can be open.
    fstatSync: () => ({ mode: CHARACTER_DEVICE }),
    // What the libraries print is dropped: it is unstructured, and may quote an upload.
    writeSync: (_descriptor: number, text: string | Uint8Array, _offset?: number, length?: number) =>
      length ?? text.length,
  };
  return new Proxy({}, { get: (_, name) => (Object.hasOwn(allowed, name) ? allowed[name] : denied) });
}

export interface Sandbox {
  files?: ReadonlyMap<string, Uint8Array>;
  modules?: Record<string, unknown>;
  /** These further names are hidden from the glue code by the values given. */
  names?: Record<string, unknown>;
  /** The glue code sees this in place of `globalThis`. */
  global?: Record<string, unknown>;
}

/** Evaluates a CommonJS glue file, and gives its exports. */
export function loadGlue(
  specifier: string,
  { files = new Map(), modules = {}, names = {}, global = {} }: Sandbox,
): unknown {
  const available: Record<string, unknown> = {
    fs: emptyFileSystem(files),
    path: { ...posix, resolve: (...parts: string[]) => posix.resolve('/', ...parts) },
    os: { tmpdir: () => '/', cpus: () => [{}] },
    tty: { isatty: () => false },
    util: { inspect: String },
    crypto: { randomFillSync },
    ...modules,
  };
  const process = {
    versions: { node: globalThis.process.versions.node },
    platform: 'linux',
    argv: [],
    env: {},
    stdin: { fd: 0 },
    binding: () => ({ fs: {} }),
    cwd: () => '/',
    on: () => {},
  };
  const silent = (): void => {};
  const module = { exports: {} };
  const scope: Record<string, unknown> = {
    module,
    exports: module.exports,
    process,
    require: (name: string) => available[name.replace(/^node:/, '')] ?? refuse(`the module ${name}`),
    globalThis: Object.assign(global, { process, SharedArrayBuffer }),
    self: global,
    global: undefined,
    console: { log: silent, warn: silent, error: silent },
    eval: () => refuse('eval'),
    fetch: () => refuse('fetch'),
    __filename: '/glue.js',
    __dirname: '/',
    ...names,
  };
  const source = readPackageFile(specifier).toString();
  compileFunction(source, Object.keys(scope), { filename: specifier })(...Object.values(scope));
  return module.exports;
}
