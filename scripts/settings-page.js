// Writes docs/settings.md from the schema. A test fails when the page is out of date.
import { writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { settingsSchema, variableOf } from '../dist/config/settings.js';

export const PAGE = new URL('../docs/settings.md', import.meta.url);

export async function settingsPage() {
  const rows = Object.entries(settingsSchema.shape).map(
    ([key, schema]) => `| \`${variableOf(key)}\` | ${schema.meta().shown} | ${schema.description} |`,
  );
  const text = `# Settings

<!-- Made from config/settings.ts by \`npm run docs\`. -->

Settings are environment variables, read once at start-up. A bad value stops start-up with its name, and an empty one
counts as unset. Sizes are bytes, or carry a unit such as \`MiB\`. Lists are separated by commas.

| Variable | Default | Meaning |
| --- | --- | --- |
${rows.join('\n')}
`;
  return format(text, { ...(await resolveConfig(PAGE)), parser: 'markdown' });
}

if (process.argv[1] === import.meta.filename) writeFileSync(PAGE, await settingsPage());
