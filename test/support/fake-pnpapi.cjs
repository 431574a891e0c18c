// Stands in for Yarn's `pnpapi`, over this project's own node_modules. A package's reference is its folder.
// `npm run try:installers` runs the real Yarn.
const { existsSync } = require('node:fs');
const { dirname, join } = require('node:path');

function find(name, from) {
  const folder = join(from, 'node_modules', name);
  if (existsSync(folder)) return folder;
  return dirname(from) === from ? null : find(name, dirname(from));
}

process.versions.pnp = '3';
module.exports = {
  findPackageLocator: (path) => ({ name: 'pixelgate', reference: dirname(path) }),
  getLocator: (name, reference) => ({ name, reference }),
  getPackageInformation({ reference }) {
    const { dependencies, optionalDependencies } = require(join(reference, 'package.json'));
    const names = Object.keys({ ...dependencies, ...optionalDependencies });
    return {
      packageLocation: reference,
      packageDependencies: new Map(names.map((name) => [name, find(name, reference)])),
    };
  },
  resolveRequest: () => join(process.cwd(), '.pnp.cjs'),
};
