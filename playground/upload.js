// What the page asks the service about one file. Recent answers are kept, so going back to a setting is instant.
import { jsonOf } from './api.js';

const NOT_IN_EVERY_BROWSER = ['image/jxl', 'image/qoi'];
const AS_PNG = { format: 'png', 'png.effort': 1, frame: 0 };
const GEOMETRY = ['width', 'height', 'fit', 'focus'];
const THUMBNAIL_SIDE = 480;
const MAX_KEPT = 24;

export class Upload {
  #kept = new Map();

  constructor(file) {
    this.file = file;
  }

  /** Each method takes the `send` of the current run, which shows its progress and stops with it. */
  probe(send, options) {
    return this.#keep(['probe', options], () => jsonOf(send('Checking', 'probe', options, this.file)));
  }

  convert(send, options, doing = 'Converting') {
    return this.#keep(['transcode', options], () => send(doing, 'transcode', options, this.file));
  }

  /** The browser never decodes the upload, so the original is shown as a lossless copy of the same size. */
  original(send, options, { hasAlpha }) {
    const geometry = Object.fromEntries(Object.entries(options).filter(([name]) => GEOMETRY.includes(name)));
    // A JPEG is flattened, and must be scored against a picture that is flattened too.
    const format = options.format === 'jpeg' && hasAlpha ? { format: 'jpeg', quality: 100 } : AS_PNG;
    return this.convert(send, { ...geometry, ...format }, 'Rendering the original');
  }

  thumbnail(send) {
    return this.convert(send, { width: THUMBNAIL_SIDE, height: THUMBNAIL_SIDE, ...AS_PNG }, 'Rendering the original');
  }

  /** Gives undefined where the service cannot score the pair, as when it is too large. */
  score(send, options, original, result) {
    const pair = new FormData();
    pair.set('reference', original.blob);
    pair.set('candidate', result.blob);
    return this.#keep(['score', options], () =>
      jsonOf(send('Scoring', 'compare', {}, pair)).then(
        ({ score }) => score,
        (error) => (error.isRefusal ? undefined : Promise.reject(error)),
      ),
    );
  }

  renditions(send, options) {
    return this.#keep(['renditions', options], async () => {
      const { blob, header } = await send('Making the renditions', 'renditions', options, this.file);
      const form = await new Response(blob, { headers: { 'content-type': header('content-type') } }).formData();
      return { ...JSON.parse(form.get('image.json')), files: form };
    });
  }

  async #keep(request, ask) {
    const key = JSON.stringify(request);
    const answer = this.#kept.has(key) ? this.#kept.get(key) : await ask();
    this.#kept.delete(key);
    this.#kept.set(key, answer);
    if (this.#kept.size > MAX_KEPT) this.#kept.delete(this.#kept.keys().next().value);
    return answer;
  }
}

/** Gives a result in a form that this browser can draw. */
export async function viewable(send, blob) {
  if (!NOT_IN_EVERY_BROWSER.includes(blob.type)) return blob;
  return (await send('Rendering the result', 'transcode', AS_PNG, blob)).blob;
}
