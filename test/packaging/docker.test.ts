// No Docker engine is needed: the Dockerfile's own commands are replayed in folders that stand for its stages.
import { execSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { quadrants } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { ROOT, startServer } from '../support/server.js';
import { inScratchFolder } from '../support/tools.js';

const read = (name) => readFileSync(join(ROOT, name), 'utf8');

function replay(folder) {
  const ignored = read('.dockerignore').split('\n');
  const stages = {};
  let stage;
  for (const [, instruction, rest] of read('Dockerfile').matchAll(/^([A-Z]+) (.*)$/gm)) {
    const words = rest.split(' ');
    if (instruction === 'FROM')
      stage = stages[words[2] ?? 'final'] = { root: join(folder, words[2] ?? 'final'), env: {} };
    else if (instruction === 'WORKDIR') mkdirSync((stage.cwd = join(stage.root, rest)), { recursive: true });
    else if (instruction === 'ENV') stage.env[rest.split('=')[0]] = rest.split('=')[1];
    else if (instruction === 'RUN')
      execSync(rest.replace(/ && chown .*/, ''), {
        cwd: stage.cwd,
        env: { ...process.env, NODE_ENV: undefined, npm_config_prefer_offline: 'true' },
        stdio: 'pipe',
      });
    else if (instruction === 'COPY') {
      const from = words[0].startsWith('--from=') ? stages[words.shift().slice(7)].root : ROOT;
      const target = join(stage.cwd, words.pop());
      const filter = (path) => from !== ROOT || !ignored.includes(relative(ROOT, path) || '.');
      for (const source of words.map((word) => join(from, word))) {
        cpSync(source, statSync(source).isFile() ? join(target, basename(source)) : target, {
          recursive: true,
          verbatimSymlinks: true,
          filter,
        });
      }
    } else stage[instruction] = rest;
  }
  return stage;
}

test('the final stage serves and passes its health check, with no build tools in it', { timeout: 400_000 }, () =>
  inScratchFolder(async (folder) => {
    const image = replay(folder);
    expect(image.USER).toBe('1000:1000');
    expect(existsSync(join(image.cwd, 'node_modules/typescript'))).toBe(false);
    expect(existsSync(join(image.cwd, 'src'))).toBe(false);
    const server = await startServer(
      { NODE_ENV: image.env.NODE_ENV },
      { command: JSON.parse(image.CMD), cwd: image.cwd },
    );
    const [command, ...args] = JSON.parse(image.HEALTHCHECK.split(' CMD ')[1]);
    const isHealthy = () =>
      spawnSync(command, args, { cwd: image.cwd, env: { ...process.env, HOST: image.env.HOST, PORT: server.port } })
        .status === 0;
    try {
      expect((await server.transcode(await WRITERS.png(quadrants()), 'format=webp')).status).toBe(200);
      expect(isHealthy()).toBe(true);
    } finally {
      await server.stop();
    }
    expect(isHealthy()).toBe(false);
  }),
);
