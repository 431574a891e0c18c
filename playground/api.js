export function urlOf(route, query = {}) {
  const url = new URL(`../v1/${route}`, import.meta.url);
  url.search = new URLSearchParams(query);
  return url.href;
}

async function failureOf({ response, status }) {
  try {
    const { code, detail } = JSON.parse(await response.text());
    return Object.assign(
      new Error(
        code === 'unauthorized'
          ? 'This service needs an API key. Enter a valid one, and convert again.'
          : `${detail} (${code})`,
      ),
      { code },
    );
  } catch {
    return new Error(`The service answered with status ${status}.`);
  }
}

/** XMLHttpRequest, because fetch cannot tell how far an upload has come. */
export function post(route, query, body, { key, signal, onProgress }) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const request = new XMLHttpRequest();
    request.open('POST', urlOf(route, query));
    request.responseType = 'blob';
    if (key) request.setRequestHeader('authorization', `Bearer ${key}`);
    request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
    request.onload = async () =>
      request.status === 200
        ? resolve({ blob: request.response, header: (name) => request.getResponseHeader(name) })
        : reject(await failureOf(request));
    request.onerror = () => reject(new Error('The service cannot be reached, or it closed the connection.'));
    request.onabort = () => reject(signal.reason);
    signal.addEventListener('abort', () => request.abort());
    request.send(body);
  });
}
