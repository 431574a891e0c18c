// Runs the chosen view again whenever the file or an option changes.
import { jsonOf, refusal, request } from './api.js';
import { showComparison } from './compare-view.js';
import { chosenOptions, chosenView, clearFocus, showChoices, updateFields } from './controls.js';
import { fillList, link, page } from './dom.js';
import { showFormats } from './formats-view.js';
import { showPreset } from './preset-view.js';
import { factsOf } from './text.js';
import { Upload } from './upload.js';
import { drawPanes, resetZoom } from './zoom.js';

const VIEWS = { compare: showComparison, formats: showFormats, preset: showPreset };
/** A drag of the slider, or typing, must pause for this long before it is sent. */
const SETTLE_MS = 200;

let upload, service, running, timer;

function showVerdict(text, kind = '') {
  Object.assign(page.verdict, { textContent: text, className: kind });
}

function showView(view) {
  for (const name of Object.keys(VIEWS)) page[`${name}View`].hidden = name !== view;
  page.zoom.hidden = !view || view === 'preset';
  drawPanes();
}

async function loadService(send) {
  service = await jsonOf(send('Connecting', 'formats'));
  showChoices(service);
}

/** A probe reads only headers, so an upload counts as accepted only once it has been converted. */
async function convert(send, signal) {
  if (!service) await loadService(send);
  const view = chosenView();
  const probe = await upload.probe(send, view === 'compare' ? chosenOptions() : {});
  fillList(page.facts, factsOf(probe));
  page.raw.textContent = JSON.stringify(probe, null, 2);
  page.probe.hidden = false;
  if (view === 'compare' && !probe.accepted) throw refusal(probe.violations.map(({ detail }) => detail).join(' '));

  let verdict = ['Accepted', 'accepted'];
  const reveal = () => {
    signal.throwIfAborted();
    showView(view);
    page.empty.hidden = true;
    page.outcome.classList.remove('stale');
  };
  const onPartRefused = () => (verdict = ['Refused in some formats', 'refused']);
  await VIEWS[view]({ upload, service, send, probe, reveal, onPartRefused });
  if (page.focusField.hidden) {
    link(page.thumbnail, 'src', (await upload.thumbnail(send)).blob);
    page.focusField.hidden = false;
  }
  return verdict;
}

function senderFor({ signal }) {
  const onProgress = (share) => (share < 1 ? (page.progress.value = share) : page.progress.removeAttribute('value'));
  return async (doing, route, query, body) => {
    signal.throwIfAborted();
    if (upload) page.status.textContent = `${doing}…`;
    return request(route, query, body, { key: page.key.value.trim(), signal, onProgress });
  };
}

function setBusy(isBusy) {
  page.cancel.hidden = page.progress.hidden = !isBusy;
  page.outcome.classList.toggle('stale', isBusy);
  page.outcome.setAttribute('aria-busy', isBusy);
}

async function run(own) {
  const outcome = await convert(senderFor(own), own.signal).catch((error) => error);
  if (running !== own) return;
  running = undefined;
  setBusy(false);
  page.empty.hidden = !own.signal.aborted;
  if (Array.isArray(outcome)) {
    page.status.textContent = 'Done.';
    return showVerdict(...outcome);
  }
  showView(undefined);
  showVerdict(...(outcome.isRefusal ? ['Refused', 'refused'] : ['Not converted']));
  page.status.textContent = own.signal.aborted ? 'Cancelled.' : '';
  page.error.hidden = own.signal.aborted;
  page.error.textContent = outcome.message;
  if (outcome.code === 'unauthorized') page.key.focus();
}

function runAfter(delayMs) {
  updateFields();
  if (!upload) return;
  clearTimeout(timer);
  running?.abort();
  const own = (running = new AbortController());
  page.error.hidden = true;
  page.status.textContent = 'Waiting…';
  showVerdict('Checking…');
  setBusy(true);
  timer = setTimeout(() => run(own), delayMs);
}

function take([file]) {
  if (!file) return;
  upload = new Upload(file);
  page.name.textContent = file.name;
  page.probe.hidden = page.focusField.hidden = true;
  showView(undefined);
  clearFocus();
  resetZoom();
  runAfter(0);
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
// Half a key would count against the rate limit, so a key is sent only once it has been entered.
page.options.addEventListener('input', ({ target }) => target === page.key || runAfter(SETTLE_MS));
page.key.addEventListener('change', () => runAfter(0));
page.options.addEventListener(
  'keydown',
  ({ key, target }) => key === 'Enter' && target.matches('input') && runAfter(0),
);
page.options.addEventListener('submit', (event) => event.preventDefault());
page.cancel.addEventListener('click', () => running?.abort());
document.addEventListener('keydown', ({ key }) => key === 'Escape' && running?.abort());

updateFields();
// A service with keys refuses this, and is asked again with the first file.
loadService(senderFor(new AbortController())).catch(() => {});
