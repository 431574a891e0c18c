// Yarn's Plug'n'Play keeps packages in zip files, which only its own hooks can read. Those cannot run under Node's
// permissions, and would hold memory in every thread. So the codec process gets an ordinary copy of what it needs.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { BUILD_ID } from '../../build-id.js';
import { packagePath } from '../../package-path.js';
import { isForCodec } from './dependencies.js';

const NAME = 'pixelgate-codec-';
const DIGEST_LENGTH = 16;

interface Locator {
  name: string;
  reference: string;
}

/** This is the part of Yarn's `pnpapi` that is used here. */
interface PnpApi {
  findPackageLocator(path: string): Locator;
  getLocator(name: string, reference: string | [string, string]): Locator;
  getPackageInformation(locator: Locator): {
    packageLocation: string;
    packageDependencies: Map<string, string | [string, string] | null>;
  } | null;
  resolveRequest(request: string, issuer: null): string;
}

/** `to` is relative to the root of the copy. */
interface Copy {
  from: string;
  to: string;
}

function pnpApi(): PnpApi {
  return createRequire(packagePath('#package'))('pnpapi') as PnpApi;
}

/** `visible` holds what Node would find from `folder` by each name. A dependency that is among those is not copied again. */
function dependencyCopies(api: PnpApi, locator: Locator, folder: string, visible: Map<string, string>): Copy[] {
  const missing = [...api.getPackageInformation(locator)!.packageDependencies].flatMap(([name, reference]) => {
    if (reference === null || name === locator.name || (folder === '' && !isForCodec(name))) return [];
    const dependency = api.getLocator(name, reference);
    const from = api.getPackageInformation(dependency)?.packageLocation;
    // The binaries of other platforms are listed, but not installed.
    return from && from !== visible.get(name) && fs.existsSync(from) ? [{ name, dependency, from }] : [];
  });
  const visibleBelow = new Map([...visible, ...missing.map(({ name, from }) => [name, from] as const)]);
  return missing.flatMap(({ name, dependency, from }) => {
    const to = join(folder, 'node_modules', name);
    return [{ from, to }, ...dependencyCopies(api, dependency, to, visibleBelow)];
  });
}

/** Yarn's hooks do not cover `cpSync`. */
function copyTree(from: string, to: string): void {
  if (fs.statSync(from).isFile()) return fs.writeFileSync(to, fs.readFileSync(from));
  fs.mkdirSync(to, { recursive: true });
  for (const name of fs.readdirSync(from)) copyTree(join(from, name), join(to, name));
}

function copyToNewFolder(parent: string, copies: Copy[]): string {
  fs.mkdirSync(parent, { recursive: true });
  const folder = fs.realpathSync(fs.mkdtempSync(join(parent, NAME)));
  try {
    for (const { from, to } of copies) copyTree(from, join(folder, to));
  } catch (error) {
    fs.rmSync(folder, { recursive: true });
    throw error;
  }
  return folder;
}

/** The copy appears whole or not at all, and of two processes that make it, the first wins. */
function keepCopy(kept: string, copies: Copy[]): string {
  if (fs.existsSync(kept)) return fs.realpathSync(kept);
  const made = copyToNewFolder(dirname(kept), copies);
  try {
    // An image may be built by one user and run by another.
    fs.chmodSync(made, 0o755);
    fs.renameSync(made, kept);
  } catch {
    fs.rmSync(made, { recursive: true });
  }
  return fs.realpathSync(kept);
}

let temporaryCopy: string | undefined;

/** Gives the root of the copy. It is kept beside the packages that Yarn itself unpacks, until the next install. */
export function unpackForCodec(): string {
  if (temporaryCopy) return temporaryCopy;
  const api = pnpApi();
  const manifest = packagePath('#package');
  const copies = [
    { from: manifest, to: 'package.json' },
    { from: join(dirname(manifest), 'dist'), to: 'dist' },
    ...dependencyCopies(api, api.findPackageLocator(manifest), '', new Map()),
  ];
  const digest = createHash('sha256')
    .update(JSON.stringify([BUILD_ID, copies]))
    .digest('hex')
    .slice(0, DIGEST_LENGTH);
  try {
    return keepCopy(join(dirname(api.resolveRequest('pnpapi', null)), '.yarn/unplugged', NAME + digest), copies);
  } catch {
    // The project is read-only. No name in a shared folder can be trusted, so this copy serves one process.
    const folder = (temporaryCopy = copyToNewFolder(tmpdir(), copies));
    process.once('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
    return folder;
  }
}

/** A thread of the service itself is not confined, and can use Yarn's hooks. */
export function hookFlags(): string[] {
  if (!process.versions.pnp) return [];
  const runtime = pnpApi().resolveRequest('pnpapi', null);
  return ['--require', runtime, '--experimental-loader', pathToFileURL(join(dirname(runtime), '.pnp.loader.mjs')).href];
}
