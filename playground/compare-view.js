// The original and the result in one pane, with a divider between them.
import { chosenOptions, showDefaultQuality } from './controls.js';
import { fillList, link, page } from './dom.js';
import { curlOf, figuresOf, nameOf, outputName, warningsOf } from './text.js';
import { viewable } from './upload.js';
import { makeZoomable, setPictureSize } from './zoom.js';

const SPLIT_KEYS = { ArrowLeft: -5, ArrowRight: 5, Home: -100, End: 100 };

export async function showComparison({ upload, send, probe, reveal }) {
  const options = chosenOptions();
  const { file } = upload;
  const result = await upload.convert(send, options);
  const original = await upload.original(send, options, probe);
  const shown = await viewable(send, result.blob);

  reveal();
  link(page.before, 'src', original.blob);
  link(page.after, 'src', shown);
  link(page.download, 'href', result.blob);
  page.download.download = outputName(file, options.format);
  page.afterTag.textContent = nameOf(options.format);
  page.warnings.textContent = warningsOf(result.header('x-image-warnings')?.split(', '));
  page.curl.textContent = curlOf(file, options, !!page.key.value);
  showDefaultQuality(result.header('x-image-quality'));
  fillList(page.figures, figuresOf(file, result, null));
  setPictureSize(result);
  fillList(page.figures, figuresOf(file, result, await upload.score(send, options, original, result)));
}

function setSplit(percent) {
  const split = Math.round(10 * Math.min(100, Math.max(0, percent))) / 10;
  page.viewer.style.setProperty('--split', `${split}%`);
  page.divider.setAttribute('aria-valuenow', split);
}

makeZoomable(page.pane, page.viewer);
page.divider.addEventListener('pointerdown', ({ pointerId }) => page.divider.setPointerCapture(pointerId));
page.divider.addEventListener('pointermove', ({ pointerId, clientX }) => {
  const { left, width } = page.viewer.getBoundingClientRect();
  if (page.divider.hasPointerCapture(pointerId)) setSplit((100 * (clientX - left)) / width);
});
page.divider.addEventListener('keydown', (event) => {
  if (!SPLIT_KEYS[event.key]) return;
  event.preventDefault();
  setSplit(Number(page.divider.getAttribute('aria-valuenow')) + SPLIT_KEYS[event.key]);
});
page.copy.addEventListener('click', async () => {
  getSelection().selectAllChildren(page.curl);
  // A page that is not served securely has no clipboard.
  const isCopied = await navigator.clipboard?.writeText(page.curl.textContent).then(
    () => true,
    () => false,
  );
  page.status.textContent = isCopied ? 'Copied the command.' : 'The command is selected; copy it with the keyboard.';
});
