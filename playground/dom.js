export const page = Object.fromEntries([...document.querySelectorAll('[id]')].map((element) => [element.id, element]));

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function fillList(list, entries) {
  const rows = Object.entries(entries).map(([term, value]) =>
    element('div', {}, element('dt', {}, term), element('dd', {}, value)),
  );
  list.replaceChildren(...rows);
}

/** Points an element at a blob, and frees the one that it pointed at. */
export function link(target, attribute, blob) {
  URL.revokeObjectURL(target[attribute]);
  target[attribute] = URL.createObjectURL(blob);
}

/** Empties a container, and frees the blobs that its pictures and links held. */
export function empty(container) {
  for (const { src, href } of container.querySelectorAll('img, a')) URL.revokeObjectURL(src ?? href);
  container.replaceChildren();
}
