import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { scene } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { BIN, environment } from '../support/server.js';
import { inScratchFolder } from '../support/tools.js';

test('an import finds images by their content, and names all that it leaves out', () =>
  inScratchFolder(async (cwd) => {
    const png = await WRITERS.png(await scene(42, 30));
    const files = {
      'a.jpg': await WRITERS.jpeg(await scene(40, 30)),
      'deep/3f9c01': await WRITERS.jpeg(await scene(41, 30)),
      'upload.tmp': png,
      'cut-short': png.subarray(0, 20),
      'notes.txt': 'Some words.',
      'logo.svg': '<svg xmlns="http://www.w3.org/2000/svg"/>',
      empty: '',
      '.cache/b.png': png,
      'store/c.png': png,
    };
    for (const [name, bytes] of Object.entries(files)) {
      mkdirSync(dirname(join(cwd, 'in', name)), { recursive: true });
      writeFileSync(join(cwd, 'in', name), bytes);
    }
    symlinkSync('.', join(cwd, 'in/loop'));
    execFileSync('mkfifo', [join(cwd, 'in/pipe')]);
    const env = environment({ STORE: 'in/store' });
    const run = (...args) => spawnSync(process.execPath, [BIN, ...args], { cwd, env, encoding: 'utf8' });

    const { stdout, stderr } = run('import', 'in', '--json');
    const lines = stdout.trim().split('\n').map(JSON.parse);
    expect(lines.map(({ file, image, error }) => [file, image?.source.width ?? error.code])).toEqual([
      ['in/a.jpg', 40],
      ['in/cut-short', 'truncated_image'],
      ['in/deep/3f9c01', 41],
      ['in/upload.tmp', 42],
    ]);
    expect(stderr.trim().split('\n')).toEqual([
      'in/.cache: skipped, since it is hidden',
      'in/empty: skipped, since it is empty',
      expect.stringMatching(/^in\/logo.svg: skipped, since it appears to be .*PIXELGATE_EXTRA_FORMATS names svg$/),
      'in/loop: skipped, since it is a link to a folder',
      'in/notes.txt: skipped, since it appears to be text',
      'in/pipe: skipped, since it is no ordinary file',
      'in/store: skipped, since it is the store',
      '3 stored, 0 already there, 1 failed, 7 skipped.',
    ]);
    expect(run('probe', 'in/deep').stderr).toContain('in/deep/3f9c01: skipped, since it is not named as an image');
  }));
