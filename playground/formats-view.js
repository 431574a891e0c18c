// The lossy formats side by side, at the same size and zoom.
import { chooseFormat, chosenOptions } from './controls.js';
import { element, link, page } from './dom.js';
import { nameOf, savingOf, scoreOf, sizeOf } from './text.js';
import { viewable } from './upload.js';
import { makeZoomable, setPictureSize } from './zoom.js';

/** The quickest come first. */
const FORMATS = ['jpeg', 'webp', 'jxl', 'avif'];

function cardOf(format) {
  const image = element('img', { alt: `As ${nameOf(format)}`, draggable: false, hidden: true });
  const facts = element('span');
  const open = element('button', { type: 'button', onclick: () => chooseFormat(format) }, nameOf(format));
  open.title = 'Compare it with the original';
  const pane = makeZoomable(element('div', { className: 'pane' }, image));
  return { format, image, facts, figure: element('figure', {}, pane, element('figcaption', {}, open, facts)) };
}

const cards = FORMATS.map(cardOf);
let shownUpload;

async function fillCard({ format, image, facts }, { upload, send, probe, reveal }) {
  const options = chosenOptions(format);
  const result = await upload.convert(send, options, `Writing ${nameOf(format)}`);
  link(image, 'src', await viewable(send, result.blob));
  image.hidden = false;
  reveal();
  setPictureSize(result);
  const { size } = result.blob;
  facts.textContent = `${sizeOf(size)}, ${savingOf(upload.file.size, size)}`;
  const score = await upload.score(send, options, await upload.original(send, options, probe), result);
  facts.append(element('br'), `Quality ${result.header('x-image-quality') ?? 'lossless'}, score ${scoreOf(score)}`);
}

/** One format's refusal is shown on its card. If all refuse, the upload is refused. */
export async function showFormats(run) {
  const offered = cards.filter(({ format }) => run.service.formats[format].write);
  page.formats.replaceChildren(...offered.map(({ figure }) => figure));
  for (const { image, facts, figure } of offered) {
    // The last picture stays until the next has come, unless it is of another file.
    image.hidden ||= shownUpload !== run.upload;
    figure.className = 'waiting';
    facts.textContent = 'Waiting…';
  }
  shownUpload = run.upload;
  const refusals = [];
  for (const card of offered) {
    card.figure.className = await fillCard(card, run).then(
      () => '',
      (error) => {
        if (!error.isRefusal) throw error;
        refusals.push(error);
        run.onPartRefused();
        card.image.hidden = true;
        card.facts.textContent = error.message;
        return 'refused';
      },
    );
  }
  if (refusals.length === offered.length) throw refusals[0] ?? new Error('This service writes no lossy format.');
}
