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

Settings are environment variables, which are read once at start-up. The command line, and so the service, also reads a \`.env\` file in the
working folder, such as this one:

\`\`\`sh .env
PIXELGATE_MAX_UPLOAD_BYTES=25MB
PIXELGATE_JOB_TIMEOUT_MS=10s
PIXELGATE_INPUT_FORMATS=jpeg,png,heic
\`\`\`

A variable that is already set wins over the file, and an empty one counts as unset. A bad value stops the start with a message that names it.
A value that is still wrapped in quotes gives a warning, or stops the start if that makes it wrong. Pixelgate and Compose take those off a \`.env\` file, but \`kubectl\` and \`docker run\` do not.
Sizes and times may have [a unit](options.md#sizes-and-times), and lists are separated by commas.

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

These two commands make the same picture:

\`\`\`sh
curl --data-binary @photo.jpg 'localhost:8080/v1/transcode?format=webp&width=400&webp.effort=6' -o a.webp
npx pixelgate transcode photo.jpg --width 400 --webp.effort 6 -o b.webp
\`\`\`

Options have the same names in a query, a form, a preset, the command line and the library. In JSON and JavaScript, \`webp.effort\` is written
\`{"webp": {"effort": 6}}\`. Values may be in any case. Nothing is silently corrected: an unknown name, a value out of range or a combination that
cannot work is an error that names the option.

${table((name) => !isFormatsOwn(name))}

## Each format's own

These options are always checked, but have an effect only when their format is written. [Formats](formats.md) says more.

${table(isFormatsOwn)}

## Sizes and times

Wherever you give a size or a length of time, here or in a setting or a ticket, you may add a unit.

| Kind | Units | A bare number is |
| --- | --- | --- |
| Size | \`B\`; \`KB\`, \`MB\`, \`GB\` and \`TB\`, which go up by 1,000; \`KiB\`, \`MiB\`, \`GiB\` and \`TiB\`, which go up by 1,024 | Bytes |
| Time | \`ms\`, \`s\`, \`m\`, \`h\`, \`d\` and \`w\`, or words such as \`minutes\` | Milliseconds where the name ends in \`_MS\`, and otherwise seconds |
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
