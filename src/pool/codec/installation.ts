// Which files the codec process needs of this package and its dependencies, however they were installed.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { packagePath } from '../../package-path.js';
import { isForCodec } from './dependencies.js';
import { unpackForCodec } from './plug-and-play.js';

const MODULES = `${sep}node_modules${sep}`;

interface Installation {
  entry: string;
  /** The package's root is left out, since a `.env` file and the store often lie there. */
  readable: string[];
}

interface Manifest {
  dependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
  peerDependencies?: Record<string, string>;
}

function dependenciesOf(folder: string): string[] {
  const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Manifest;
  const { dependencies, optionalDependencies, peerDependencies } = manifest;
  return Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies });
}

function outermostModules(path: string): string {
  const at = (path + sep).indexOf(MODULES);
  return at < 0 ? path : join(path.slice(0, at), 'node_modules');
}

/** Gives the node_modules folders in which Node would look, from the nearest. */
function searchedFrom(folder: string): string[] {
  const parent = dirname(folder);
  return [join(folder, 'node_modules'), ...(parent === folder ? [] : searchedFrom(parent))];
}

/**
 * npm keeps everything within one outermost node_modules. pnpm's global store has one for each package, which links to
 * those of its dependencies, so each link that leads to a new one is followed.
 */
function moduleFolders(root: string): string[] {
  const found = new Set<string>();
  const visit = (folder: string): void => {
    const searched = searchedFrom(folder).filter((candidate) => existsSync(candidate));
    for (const name of dependenciesOf(folder)) {
      const holder = searched.find((candidate) => existsSync(join(candidate, name, 'package.json')));
      if (!holder || (folder === root && !isForCodec(name))) continue;
      found.add(outermostModules(holder));
      const target = realpathSync(join(holder, name));
      if (found.has(outermostModules(target))) continue;
      found.add(outermostModules(target));
      visit(target);
    }
  };
  visit(root);
  return [...found];
}

export function findInstallation(): Installation {
  const root = dirname(packagePath('#package'));
  const entry = packagePath('#codec');
  if (!process.versions.pnp)
    return { entry, readable: [join(root, 'package.json'), join(root, 'dist'), ...moduleFolders(root)] };
  const copy = unpackForCodec();
  return { entry: join(copy, relative(root, entry)), readable: [copy] };
}
