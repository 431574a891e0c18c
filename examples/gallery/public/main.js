import { thumbHashToDataURL } from './thumbhash.js';
import { Dashboard, Tus, Uppy } from './uppy.js';

const element = (id) => document.getElementById(id);
const say = (text) => element('message').append(`${text}\n`);

async function call(method, path) {
  const response = await fetch(path, { method });
  const body = await response.json();
  if (response.ok) return body;
  say(body.message);
  throw new Error(body.message);
}

function figureOf({ id, url, srcset, placeholder, renditions, data, expiresAt }) {
  const figure = element('photo').content.cloneNode(true);
  const image = figure.querySelector('img');
  const { width, height } = renditions.large;
  const hash = Uint8Array.from(atob(placeholder.thumbhash), (character) => character.charCodeAt(0));
  // The size holds the picture's place, and the placeholder fills it until the picture has come.
  Object.assign(image, { width, height, srcset, src: url });
  image.style.backgroundImage = `url(${thumbHashToDataURL(hash)})`;
  image.addEventListener('load', () => (image.style.backgroundImage = ''));
  const until = expiresAt && new Date(expiresAt).toLocaleTimeString([], { timeStyle: 'short' });
  figure.querySelector('span').textContent = until ? `Draft until ${until}` : data.album;
  figure.querySelector('[name=keep]').hidden = !expiresAt;
  for (const button of figure.querySelectorAll('button'))
    button.addEventListener('click', () => call('POST', `/photos/${id}/${button.name}`).then(() => show()));
  return figure;
}

let latestRequest = 0;

async function show(cursor = '') {
  const request = ++latestRequest;
  const { images, next } = await call('GET', `/photos?${new URLSearchParams({ cursor })}`);
  if (request !== latestRequest) return;
  element('photos')[cursor ? 'append' : 'replaceChildren'](...images.map(figureOf));
  Object.assign(element('more'), { hidden: !next, onclick: () => show(next) });
}

const uppy = new Uppy({ autoProceed: true, restrictions: { maxNumberOfFiles: 20 } })
  .use(Dashboard, { target: '#uploader', inline: true, width: '100%', height: 260 })
  .use(Tus, { endpoint: '/replaced-by-the-ticket' });
// Each batch gets a ticket of its own, so none has expired by the time it is used.
uppy.addPreProcessor(async () => {
  uppy.getPlugin('Tus').setOptions({ endpoint: (await call('POST', '/tickets')).tusUrl });
});
uppy.on('upload-error', (file, error) => {
  const problem = error.originalResponse?.getBody();
  say(`${file.name}: ${problem?.startsWith('{') ? JSON.parse(problem).detail : error.message}`);
  uppy.removeFile(file.id);
});
uppy.on('complete', ({ successful }) => uppy.removeFiles(successful.map(({ id }) => id)));

element('erase').addEventListener('click', () => call('POST', '/erase'));
// The gallery is also shown again whenever the stream reconnects, since a change may have been missed.
const changes = new EventSource('/changes');
for (const event of ['open', 'message']) changes.addEventListener(event, () => show());
