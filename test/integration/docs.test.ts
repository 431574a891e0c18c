import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { STATUS_BY_CODE } from '../../dist/src/error-codes.js';
import { RESPONSE_HEADERS } from '../../dist/src/http/headers.js';
import { reportable, WARNINGS } from '../../dist/src/image/warnings.js';
import { referencePages } from '../../scripts/reference-pages.js';
import { PAGES } from '../support/manual.js';
import { ROOT } from '../support/server.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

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

test.each(PAGES)('the headings that %s links to exist', (page) => {
  const anchorsOf = (path) =>
    read(path)
      .match(/(?<=^#+ ).*/gm)
      .map((heading) =>
        heading
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
  for (const [, path, anchor] of read(page).matchAll(/\]\((?!http)([^)#]*)#([^)]+)/g))
    expect(anchorsOf(path ? join(dirname(page), path) : page)).toContain(anchor);
});
