// Joins the modules of the programs that start often: the command line, the codec process and its workers. Node takes
// several times as long to load them one by one as a small job takes.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { build } from 'rolldown';
import { ROOT } from './when-changed.js';

const BUNDLE = join(ROOT, 'dist/bundle');
const ENTRIES = { cli: 'src/cli/entry.js', codec: 'workers/process/entry.js', worker: 'workers/entry.js' };
/** These are needed at every start. All other packages are loaded from node_modules. */
const JOINED_PACKAGES = [
  '@remix-run/headers',
  'commander',
  'dotenv',
  'ipaddr.js',
  'jsonc-parser',
  'leven',
  'p-limit',
  'yocto-queue',
  'zod',
];

function isExternal(specifier) {
  if (specifier.startsWith('.') || isAbsolute(specifier)) return false;
  return !JOINED_PACKAGES.some((name) => specifier === name || specifier.startsWith(`${name}/`));
}

/** With the compiler's maps, a stack trace leads back to the TypeScript. */
const compiledMaps = {
  name: 'compiled-maps',
  load: (path) =>
    path.startsWith(join(ROOT, 'dist'))
      ? { code: readFileSync(path, 'utf8'), map: readFileSync(`${path}.map`, 'utf8') }
      : undefined,
};

function licenceOf(name) {
  const folder = join(ROOT, 'node_modules', name);
  const file = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  const { version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  return `${name} ${version}\n\n${readFileSync(join(folder, file), 'utf8').trim()}\n`;
}

async function filesOf(name, entry) {
  const groups = [
    { name: 'start', tags: ['$initial'], priority: 1 },
    { name: 'main', test: /cli[\\/]main\.js$/ },
  ];
  const { output } = await build({
    input: { [name]: join(ROOT, 'dist', entry) },
    platform: 'node',
    external: isExternal,
    resolve: { mainFields: ['module', 'main'] },
    plugins: [compiledMaps],
    write: false,
    output: {
      dir: BUNDLE,
      chunkFileNames: `${name}/[name].js`,
      codeSplitting: { groups },
      comments: false,
      sourcemap: true,
      sourcemapExcludeSources: true,
    },
  });
  return output.map(({ fileName, code, source }) => [join(BUNDLE, fileName), code ?? source]);
}

/** A service may be running from the bundle, so a file that has not changed is left alone. */
export async function bundle() {
  const built = await Promise.all(Object.entries(ENTRIES).map((entry) => filesOf(...entry)));
  const files = new Map([...built.flat(), [join(BUNDLE, 'LICENSES'), JOINED_PACKAGES.map(licenceOf).join('\n\n')]]);
  for (const [path, text] of files) {
    mkdirSync(dirname(path), { recursive: true });
    if (!existsSync(path) || readFileSync(path, 'utf8') !== text) writeFileSync(path, text);
  }
  for (const entry of readdirSync(BUNDLE, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    if (entry.isFile() && !files.has(path)) rmSync(path);
  }
}
