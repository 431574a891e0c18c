// The renditions that `POST /v1/images` would store. Nothing is stored for this.
import { chosenPreset } from './controls.js';
import { element, empty, fillList, page } from './dom.js';
import { nameOf, savingOf, sizeOf, warningsOf } from './text.js';
import { viewable } from './upload.js';

function figureOf(name, { format, width, height, bytes, warnings, private: isPrivate }, file, shown) {
  const image = element('img', { alt: `The rendition ${name}`, src: URL.createObjectURL(shown) });
  const download = element('a', { href: URL.createObjectURL(file), download: file.name }, name);
  const facts = `${nameOf(format)}, ${width} × ${height}, ${sizeOf(bytes)}${isPrivate ? ', private' : ''}`;
  const caption = element('figcaption', {}, download, element('span', {}, `${facts} ${warningsOf(warnings)}`));
  return element('figure', {}, element('div', { className: 'frame' }, image), caption);
}

export async function showPreset({ upload, send, reveal }) {
  const { renditions, placeholder, files } = await upload.renditions(send, chosenPreset());
  const shown = new Map();
  for (const name of Object.keys(renditions)) shown.set(name, await viewable(send, files.get(name)));
  reveal();
  empty(page.renditions);
  for (const [name, facts] of Object.entries(renditions))
    page.renditions.append(figureOf(name, facts, files.get(name), shown.get(name)));
  const total = Object.values(renditions).reduce((sum, { bytes }) => sum + bytes, 0);
  const swatch = element('span', { className: 'swatch' }, placeholder.color);
  swatch.style.borderColor = placeholder.color;
  fillList(page.presetFigures, {
    'All renditions': sizeOf(total),
    [`Beside the upload's ${sizeOf(upload.file.size)}`]: savingOf(upload.file.size, total),
    'Placeholder colour': swatch,
  });
}
