// Writes the pages that come from the schemas. A test fails when one is out of date.
import { writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { settingsSchema, variableOf } from '../dist/config/settings.js';
import { describeOption } from '../dist/src/image/options/describe-option.js';
import { optionsSchema } from '../dist/src/image/plan/options.js';

function settingsPage() {
  const rows = Object.entries(settingsSchema.shape).map(
    ([key, schema]) => `| \`${variableOf(key)}\` | ${schema.meta().shown} | ${schema.description} |`,
  );
  return `# Settings

<!-- Made from config/settings.ts by \`npm run docs\`. -->

Settings are environment variables, read once at start-up; the command line also reads a \`.env\` file in the working
folder. A bad value stops start-up with its name, and an empty one counts as unset. Sizes are bytes, or carry a unit such
as \`MiB\`. Lists are separated by commas.

| Variable | Default | Meaning |
| --- | --- | --- |
${rows.join('\n')}
`;
}

function optionsPage() {
  const isFormatsOwn = (name) => name.includes('.') && !name.startsWith('watermark.');
  const table = (isShown) => {
    const rows = Object.entries(optionsSchema.shape)
      .filter(([name]) => isShown(name))
      .map(([name, option]) => {
        const { expected, schema } = describeOption(option);
        return `| \`${name}\` | ${expected.replace(/^(one of|a whole number (from|of)) /, '')} | ${schema.default === undefined ? '' : `\`${schema.default}\``} | ${option.description} |`;
      });
    return ['| Option | Values | Default | Meaning |', '| --- | --- | --- | --- |', ...rows].join('\n');
  };
  return `# Options

<!-- Made from src/image/plan/options.ts by \`npm run docs\`. -->

The same options serve as query parameters, form fields, preset entries, command-line flags and library arguments.
Values are case-insensitive. An unknown name, a value out of range, or a combination that cannot work is a 400 that
names the option; nothing is clamped. In JSON, \`webp.effort\` is written \`{"webp": {"effort": 4}}\`.

${table((name) => !isFormatsOwn(name))}

## Each format's own

These are always checked, and used only when that format is written. [Formats](formats.md) says more.

${table(isFormatsOwn)}
`;
}

/** Pairs of a file's URL and its text. */
export function referencePages() {
  return Promise.all(
    Object.entries({ settings: settingsPage(), options: optionsPage() }).map(async ([name, text]) => {
      const url = new URL(`../docs/${name}.md`, import.meta.url);
      return [url, await format(text, { ...(await resolveConfig(url)), parser: 'markdown' })];
    }),
  );
}

if (process.argv[1] === import.meta.filename) for (const page of await referencePages()) writeFileSync(...page);
