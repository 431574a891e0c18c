/** These statuses say that the image or the options are at fault, and not the key or the service. */
const REFUSALS = [400, 413, 415, 422, 504];

export function urlOf(route, query = {}) {
  const url = new URL(`../v1/${route}`, import.meta.url);
  url.search = new URLSearchParams(query);
  return url.href;
}

export function refusal(message) {
  return Object.assign(new Error(message), { isRefusal: true });
}

async function failureOf({ response, status }) {
  try {
    const { code, detail } = JSON.parse(await response.text());
    const message =
      code === 'unauthorized' ? 'This service needs an API key. Enter a valid one.' : `${detail} (${code})`;
    return Object.assign(new Error(message), { code, isRefusal: REFUSALS.includes(status) });
  } catch {
    return new Error(`The service answered with status ${status}.`);
  }
}

/** This uses XMLHttpRequest, because fetch cannot tell how far an upload has come. Without a body it is a GET. */
export function request(route, query, body, { key, signal, onProgress }) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const xhr = new XMLHttpRequest();
    xhr.open(body ? 'POST' : 'GET', urlOf(route, query));
    xhr.responseType = 'blob';
    if (key) xhr.setRequestHeader('authorization', `Bearer ${key}`);
    xhr.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
    xhr.onload = async () =>
      xhr.status === 200
        ? resolve({ blob: xhr.response, header: (name) => xhr.getResponseHeader(name) })
        : reject(await failureOf(xhr));
    xhr.onerror = () => reject(new Error('The service cannot be reached, or it closed the connection.'));
    xhr.onabort = () => reject(signal.reason);
    signal.addEventListener('abort', () => xhr.abort());
    xhr.send(body);
  });
}

export async function jsonOf(response) {
  return JSON.parse(await (await response).blob.text());
}
