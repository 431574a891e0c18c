// Follows a page of the manual as a reader would: saves its files, starts its servers and runs its commands, in order.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { freePort, isListening } from './daemons.js';
import { BIN, ROOT, until } from './server.js';

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  'SECURITY.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true }).flatMap((name) =>
    name.endsWith('.md') ? `docs/${name}` : [],
  ),
];

/** A command that goes on running is known by its last line, and is ready once this port of the manual's is open. */
const SERVERS = [
  [/pixelgate serve|npm start/, 8080],
  [/node --env-file=\.env (server|reviewer)\.mjs|next dev/, 3000],
  [/^varnishd/, 8081],
  [/pixelgate codec/, undefined],
];
const TSC = ['--strict', '--skipLibCheck', '--module', 'nodenext', '--target', 'es2023', '--types', 'node'];

export function blocksOf(page) {
  const blocks = readFileSync(join(ROOT, page), 'utf8').matchAll(/^```(\w*) ?(\S*)\n(.*?)^```/gms);
  return [...blocks].map(([, language, name, code]) => ({ language, name, code }));
}

/** An ellipsis stands for any text, as does an id that ends in one. */
function patternOf(example) {
  const parts = example.trim().split(/(?:9f2c)?…/);
  return new RegExp(`^${parts.map((part) => part.replace(/[^\w\s]/g, '\\$&')).join('.*')}$`);
}

/** Numbers, flags and lists depend on the photo and the machine, so only their kind is compared. */
function shapeOf(example) {
  if (typeof example === 'string') return expect.stringMatching(patternOf(example));
  if (example.constructor !== Object) return expect.any(example.constructor);
  return Object.fromEntries(Object.entries(example).map(([key, value]) => [key, shapeOf(value)]));
}

export class Reader {
  #children = [];
  #printed = '';
  #modules = 0;

  /** `folder` gets the reader's app, and a link to the clone beside it. */
  static async open(folder, page, files, variables) {
    const reader = new Reader();
    reader.cwd = join(folder, 'app');
    reader.blocks = blocksOf(page);
    reader.ports = { 3000: await freePort(), 8080: await freePort(), 8081: await freePort() };
    const inherited = Object.entries(process.env).filter(
      ([name]) => !/^(PIXELGATE_|NODE_ENV|VITEST|npm_(?!config_(registry|cache)))/.test(name),
    );
    reader.env = {
      ...Object.fromEntries(inherited),
      ...variables,
      PATH: `${process.env.PATH}:/usr/sbin`,
      PIXELGATE_WORKERS: '1',
      PIXELGATE_STORE: join(reader.cwd, 'data'),
      NEXT_TELEMETRY_DISABLED: '1',
      NO_PROXY: '127.0.0.1',
      no_proxy: '127.0.0.1',
      npm_config_prefer_offline: 'true',
      npm_config_audit: 'false',
    };
    symlinkSync(ROOT, join(folder, 'pixelgate'));
    for (const [name, bytes] of Object.entries(files)) reader.#save(name, bytes);
    reader.installs = reader.blocks.some(({ code }) => code.includes('npm install'));
    if (!reader.installs) {
      mkdirSync(join(reader.cwd, 'node_modules'));
      for (const name of ['fastify', '@types'])
        symlinkSync(join(ROOT, 'node_modules', name), join(reader.cwd, 'node_modules', name));
      symlinkSync(ROOT, join(reader.cwd, 'node_modules/pixelgate'));
    }
    return reader;
  }

  urlOf(port) {
    return `http://127.0.0.1:${this.ports[port]}`;
  }

  /** A page that starts no service assumes one at its defaults. */
  async follow(isRunElsewhere) {
    const startsService = this.blocks.some(({ code }) => SERVERS[0][0].test(code));
    if (!startsService && this.blocks.some(({ code }) => code.includes('localhost:8080')))
      await this.#start(this.#local('npx pixelgate serve'), 8080);
    for (const block of this.blocks) if (!isRunElsewhere(block)) await this.#run(block);
  }

  /** The page's snippets of JavaScript and TypeScript can be imported as snippet0.mjs and so on. */
  async node(...args) {
    return this.#exec(process.execPath, args);
  }

  async close() {
    for (const { child, exited } of this.#children.reverse()) {
      if (child.exitCode === null) process.kill(-child.pid, 'SIGKILL');
      await exited;
    }
  }

  #local(code) {
    const local = code
      .replaceAll('localhost', '127.0.0.1')
      .replace(/\b(3000|8080|8081)\b/g, (port) => this.ports[port]);
    // npx takes as long to start as most commands take to run.
    const command = this.installs ? 'npx pixelgate' : `'${process.execPath}' '${BIN}'`;
    return local
      .replaceAll('npx pixelgate', command)
      .replace('npm start', `npm start --prefix '${ROOT}'`)
      .replace('/run/pixelgate', this.cwd);
  }

  #save(name, content) {
    mkdirSync(dirname(join(this.cwd, name)), { recursive: true });
    writeFileSync(join(this.cwd, name), content);
  }

  async #exec(command, args) {
    const { stdout } = await promisify(execFile)(command, args, {
      cwd: this.cwd,
      env: this.env,
      encoding: 'utf8',
    }).catch((error) => {
      throw new Error(`${error.message}\n${error.stdout}`);
    });
    return (this.#printed = stdout.trim());
  }

  async #start(code, port) {
    const env = { ...this.env, PORT: this.ports[port] };
    const child = spawn('bash', ['-ec', code], {
      cwd: this.cwd,
      env,
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    this.#children.push({ child, exited: once(child, 'exit') });
    let printed = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (printed += text));
    const isReady = () => (!port || port === 8080 ? printed.includes('"ready"') : isListening(this.ports[port]));
    await until(() => child.exitCode !== null || isReady(), code, 100_000);
    expect(child.exitCode, printed).toBeNull();
  }

  /** Variables last from one block to the next, as in one terminal. A refusal fails a command that has no `--no-fail`. */
  async #shell(code) {
    const start = 'set -aeo pipefail; curl() { command curl --silent --show-error --fail "$@"; }';
    await this.#exec('bash', ['-c', `${start}\n${code}\nenv -0 > ../variables`]);
    const lines = readFileSync(join(this.cwd, '../variables'), 'utf8').split('\0');
    const variables = lines.map((line) => /^(\w+)=(.*)$/s.exec(line)?.slice(1)).filter(Boolean);
    this.env = { ...Object.fromEntries(variables), SHLVL: '1' };
  }

  async #run({ language, name, code: written }) {
    const code = this.#local(written);
    const [isServer, port] = SERVERS.find(([pattern]) => pattern.test(written)) ?? [];
    if (name === 'output') return expect(this.#printed).toMatch(patternOf(code));
    if (name) return this.#save(name, code);
    if (language === 'text') return;
    if (language === 'json') return expect(JSON.parse(this.#printed)).toMatchObject(shapeOf(JSON.parse(code)));
    if (language === 'sh') return isServer ? this.#start(code, port) : this.#shell(code);
    expect(['js', 'ts']).toContain(language);
    const file = `snippet${this.#modules++}.m${language}`;
    this.#save(file, code);
    await (language === 'js'
      ? this.node(file)
      : this.node(join(ROOT, 'node_modules/typescript/bin/tsc'), ...TSC, file));
  }
}
