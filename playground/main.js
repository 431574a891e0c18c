import { post } from './api.js';
import { curlOf, factsOf, figuresOf, outputName } from './text.js';

const LOSSY = ['jpeg', 'webp', 'avif', 'jxl'];
const NOT_IN_EVERY_BROWSER = ['jxl', 'qoi'];
const AS_PNG = { format: 'png', 'png.effort': 1, frame: 0 };
const DEFAULT_TARGET = 80;

const page = Object.fromEntries([...document.querySelectorAll('[id]')].map((element) => [element.id, element]));
let file, running;

function fillList(list, entries) {
  const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  list.replaceChildren();
  for (const [term, value] of Object.entries(entries))
    list.appendChild(element('div')).append(element('dt', term), element('dd', value));
}

function link(element, attribute, blob) {
  URL.revokeObjectURL(element[attribute]);
  element[attribute] = URL.createObjectURL(blob);
}

function chosenOptions() {
  const options = Object.fromEntries([...new FormData(page.options)].filter(([, value]) => value !== ''));
  const amount = page.amount.value || (page.aim.value === 'target' ? DEFAULT_TARGET : '');
  return amount && LOSSY.includes(options.format) ? { ...options, [page.aim.value]: amount } : options;
}

function showProbe(probe) {
  page.verdict.textContent = probe.accepted ? 'Accepted' : 'Refused';
  page.verdict.classList.toggle('refused', !probe.accepted);
  fillList(page.facts, factsOf(probe));
  page.raw.textContent = JSON.stringify(probe, null, 2);
  page.probe.hidden = false;
}

async function convert(send) {
  const options = chosenOptions();
  const probe = JSON.parse(await (await send('Checking', 'probe', options, file)).blob.text());
  showProbe(probe);
  if (!probe.accepted) throw new Error(probe.violations.map(({ detail }) => detail).join(' '));

  const result = await send('Converting', 'transcode', options, file);
  // The browser never decodes the upload: the original is shown as a lossless copy of the same size.
  const sides = Object.fromEntries(Object.entries(options).filter(([name]) => name === 'width' || name === 'height'));
  const before = await send(
    'Rendering the original',
    'transcode',
    { ...sides, ...(options.format === 'jpeg' && probe.hasAlpha ? { format: 'jpeg', quality: 100 } : AS_PNG) },
    file,
  );
  const after = NOT_IN_EVERY_BROWSER.includes(options.format)
    ? await send('Rendering the result', 'transcode', AS_PNG, result.blob)
    : result;
  const pair = new FormData();
  pair.set('reference', before.blob);
  pair.set('candidate', result.blob);
  const score = await send('Scoring', 'compare', {}, pair).then(
    async ({ blob }) => JSON.parse(await blob.text()).score,
    (error) => (['limit_exceeded', 'upload_too_large'].includes(error.code) ? undefined : Promise.reject(error)),
  );

  link(page.before, 'src', before.blob);
  link(page.after, 'src', after.blob);
  link(page.download, 'href', result.blob);
  page.download.download = outputName(file, options.format);
  fillList(page.figures, figuresOf(file, result, score));
  page.warnings.textContent = result.header('x-image-warnings') ? `Warnings: ${result.header('x-image-warnings')}` : '';
  page.curl.textContent = curlOf(file, options, !!page.key.value);
}

async function run() {
  running?.abort();
  const own = (running = new AbortController());
  const onProgress = (share) => (share < 1 ? (page.progress.value = share) : page.progress.removeAttribute('value'));
  const send = (doing, ...request) => {
    page.status.textContent = `${doing}…`;
    return post(...request, { key: page.key.value.trim(), signal: own.signal, onProgress });
  };
  page.error.hidden = true;
  page.cancel.hidden = page.progress.hidden = false;
  const error = await convert(send).catch((reason) => reason);
  if (running !== own) return;
  if (document.activeElement === page.cancel) page.convert.focus();
  page.cancel.hidden = page.progress.hidden = true;
  page.status.textContent = own.signal.aborted ? 'Cancelled.' : error ? '' : 'Done.';
  page.result.hidden = !!error;
  page.empty.hidden = !own.signal.aborted;
  page.error.hidden = !error || own.signal.aborted;
  page.error.textContent = error?.message ?? '';
  if (error?.code === 'unauthorized') page.key.focus();
}

function take(files) {
  if (!files[0]) return;
  file = files[0];
  page.name.textContent = file.name;
  page.convert.disabled = false;
  page.probe.hidden = true;
  run();
}

page.file.addEventListener('change', () => take(page.file.files));
document.addEventListener('paste', ({ clipboardData }) => take(clipboardData.files));
for (const type of ['dragover', 'dragleave', 'drop']) {
  document.addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle('dragging', type === 'dragover');
    if (type === 'drop') take(event.dataTransfer.files);
  });
}
page.options.addEventListener('submit', (event) => {
  event.preventDefault();
  if (file) run();
});
page.options.addEventListener('change', () => {
  page.aim.disabled = page.amount.disabled = !LOSSY.includes(page.options.elements.format.value);
  page.amount.placeholder = page.aim.value === 'target' ? DEFAULT_TARGET : 'default';
});
page.cancel.addEventListener('click', () => running.abort());
document.addEventListener('keydown', ({ key }) => key === 'Escape' && running?.abort());
page.slider.addEventListener('input', () => page.viewer.style.setProperty('--split', `${page.slider.value}%`));
page.copy.addEventListener('click', async () => {
  getSelection().selectAllChildren(page.curl);
  // A page that is not served securely has no clipboard.
  const isCopied = await navigator.clipboard?.writeText(page.curl.textContent).then(
    () => true,
    () => false,
  );
  page.status.textContent = isCopied ? 'Copied the command.' : 'The command is selected; copy it with the keyboard.';
});
