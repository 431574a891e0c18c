// The codec process, where packages do not lie as npm puts them. `npm run try:installers` runs the installers themselves.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { quadrants } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { BIN, environment, ROOT, startServer } from '../support/server.js';
import { inScratchFolder } from '../support/tools.js';

const png = await WRITERS.png(quadrants());

function link(target, path) {
  mkdirSync(dirname(path), { recursive: true });
  symlinkSync(target, path);
}

/** As in pnpm's global store, a package gets a node_modules of its own, with links. Only sharp's tree is moved there. */
function addToStore(store, name, source, parts = ['.']) {
  const modules = join(store, name, 'node_modules');
  if (existsSync(modules)) return join(modules, name);
  for (const part of parts) cpSync(join(source, part), join(modules, name, part), { recursive: true });
  const { dependencies, optionalDependencies } = JSON.parse(readFileSync(join(source, 'package.json'), 'utf8'));
  for (const other of Object.keys({ ...dependencies, ...optionalDependencies })) {
    const installed = [source, ROOT].map((folder) => join(folder, 'node_modules', other)).find(existsSync);
    const isMoved = source !== ROOT || other === 'sharp';
    if (installed) link(isMoved ? addToStore(store, other, installed) : installed, join(modules, other));
  }
  return join(modules, name);
}

test('in a store of linked packages sharp is found, and its loss is reported', () =>
  inScratchFolder((store) => {
    const root = addToStore(store, 'pixelgate', ROOT, ['package.json', 'bin', 'dist']);
    const args = [join(root, 'bin/pixelgate.cjs'), 'transcode', '--format', 'avif'];
    const toAvif = () => spawnSync(process.execPath, args, { input: png, env: environment(), encoding: 'latin1' });
    const found = toAvif();
    expect(found.stdout).toContain('ftypavif');
    expect(found.stderr).not.toContain('sharp');

    rmSync(join(store, '@img'), { recursive: true });
    const lost = toAvif();
    expect(lost.stdout).toContain('ftypavif');
    expect(lost.stderr).toMatch(/sharp cannot be loaded.*PIXELGATE_NATIVE_ENCODERS=false.*@img/s);
  }));

test("under Plug'n'Play the codec process runs from an ordinary copy, with sharp and its permissions", () =>
  inScratchFolder(async (cwd) => {
    const preload = join(cwd, 'pnpapi.js');
    writeFileSync(preload, `module.exports = require(${JSON.stringify(join(ROOT, 'test/support/fake-pnpapi.cjs'))});`);
    const command = [process.execPath, '--require', preload, BIN, 'serve'];
    const server = await startServer({ NODE_PATH: cwd, EXTRA_FORMATS: 'svg' }, { cwd, command });
    try {
      const copies = readdirSync(join(cwd, '.yarn/unplugged'));
      expect(copies).toEqual([expect.stringMatching(/^pixelgate-codec-\w{16}$/)]);
      const flags = readFileSync(`/proc/${server.codecPid()}/cmdline`, 'utf8').match(/--allow-fs-read=[^\0]*/g);
      expect(flags).toEqual([`--allow-fs-read=${join(cwd, '.yarn/unplugged', copies[0])}`]);
      expect(server.logs.find(({ msg }) => msg === 'ready').nativeEncoders).toBe(true);
      const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><text y="9">a</text></svg>';
      expect((await server.transcode(svg, 'format=avif')).status).toBe(200);
    } finally {
      await server.stop();
    }
  }));
