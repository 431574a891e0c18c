import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { STATUS_BY_CODE } from '../../dist/src/error-codes.js';
import { RESPONSE_HEADERS } from '../../dist/src/http/headers.js';
import { reportable, WARNINGS } from '../../dist/src/image/warnings.js';
import { referencePages } from '../../scripts/reference-pages.js';
import { scene } from '../support/pictures.js';
import { WRITER_TOOLS, WRITERS } from '../support/samples.js';
import { BIN, ROOT } from '../support/server.js';
import { withServer } from '../support/service.js';
import { inScratchFolder, needs } from '../support/tools.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  'SECURITY.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

test('the generated pages are what the schemas give', async () => {
  for (const [url, text] of await referencePages()) expect(readFileSync(url, 'utf8')).toBe(text);
});

test('the API pages name every error, warning and header', () => {
  const names = [
    ...Object.keys(STATUS_BY_CODE),
    ...reportable(Object.keys(WARNINGS)),
    ...Object.keys(RESPONSE_HEADERS),
  ];
  expect(names.filter((name) => !(read('docs/api.md') + read('docs/uploads.md')).includes(`\`${name}`))).toEqual([]);
});

test.each(PAGES)('the links, test files and scripts that %s names exist', (page) => {
  const text = read(page);
  const links = [...text.matchAll(/\]\((?!http)([^)#]+)/g)].map(([, link]) => join(dirname(page), link));
  expect(
    [...links, ...(text.match(/(?<=`)(test|src|workers|deploy)\/[\w./-]+/g) ?? [])].filter(
      (path) => !existsSync(join(ROOT, path)),
    ),
  ).toEqual([]);
  expect(
    (text.match(/(?<=npm run )[\w:]+/g) ?? []).filter((name) => !JSON.parse(read('package.json')).scripts[name]),
  ).toEqual([]);
});

test('the curl and pixelgate commands work', (context) => {
  needs(context, 'curl', ...WRITER_TOOLS.heic);
  return inScratchFolder(async (cwd) => {
    const picture = await scene(240, 180);
    mkdirSync(join(cwd, 'photos'));
    for (const [name, format] of Object.entries({ 'photo.heic': 'heic', 'photo.jpg': 'jpeg', 'photos/a.png': 'png' }))
      writeFileSync(join(cwd, name), await WRITERS[format](picture));
    writeFileSync(join(cwd, 'presets.json'), /```json\n(\{\s+"avatar[^`]+)```/.exec(read('docs/api.md'))[1]);
    const commands = PAGES.flatMap(
      (page) =>
        read(page)
          .replaceAll('\\\n', '')
          .match(/^(ID=.*\n)?(curl|npx pixelgate (?!serve)).*/gm) ?? [],
    );
    expect(commands.length).toBeGreaterThan(10);
    await withServer(
      { STORE: join(cwd, 'data'), PRESETS: join(cwd, 'presets.json'), API_KEYS: 'k' },
      async ({ port }) => {
        for (const command of commands) {
          const local = command
            .replace(/\bcurl\b/g, "curl --fail --noproxy '*' -H 'X-API-Key: k'")
            .replaceAll('localhost:8080', `127.0.0.1:${port}`)
            .replace('npx pixelgate', `"${process.execPath}" "${BIN}"`);
          await promisify(execFile)('sh', ['-c', local], {
            cwd,
            env: { PATH: process.env.PATH, KEY: 'k', PIXELGATE_SIGNING_KEYS: 's' },
          });
        }
      },
    );
  });
});
