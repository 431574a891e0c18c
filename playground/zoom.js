// Zooms and pans every pane together, so that they always show the same part of the picture.
import { page } from './dom.js';

const MAX_SCALE = 32;
const STEP = 1.5;
const WHEEL_PIXELS_PER_STEP = 200;
const KEY_PAN_PIXELS = 40;
/** From this scale on, pixels are drawn as squares. */
const PIXELATED_SCALE = 2;

/** `x` and `y` are the point of the picture in the middle of a pane, from 0 to 1. A scale of 0 fits the whole of it. */
const view = { scale: 0, x: 0.5, y: 0.5 };
let picture = { width: 1, height: 1 };

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const shownPanes = () => [...document.querySelectorAll('.pane')].filter((pane) => pane.clientWidth > 0);
const fitScale = (pane) => Math.min(1, pane.clientWidth / picture.width, pane.clientHeight / picture.height);

export function drawPanes() {
  const panes = shownPanes();
  if (panes.length === 0) return;
  const { clientWidth, clientHeight } = panes[0];
  const scale = view.scale || fitScale(panes[0]);
  const width = picture.width * scale;
  const height = picture.height * scale;
  const marginX = Math.min(0.5, clientWidth / width / 2);
  const marginY = Math.min(0.5, clientHeight / height / 2);
  view.x = clamp(view.x, marginX, 1 - marginX);
  view.y = clamp(view.y, marginY, 1 - marginY);
  for (const pane of panes) {
    pane.classList.toggle('zoomed', width > clientWidth + 1 || height > clientHeight + 1);
    pane.classList.toggle('pixelated', scale >= PIXELATED_SCALE);
    for (const { style } of pane.querySelectorAll('img')) {
      style.width = `${width}px`;
      style.height = `${height}px`;
      style.left = `${Math.round(clientWidth / 2 - view.x * width)}px`;
      style.top = `${Math.round(clientHeight / 2 - view.y * height)}px`;
    }
  }
  page.scale.value = `${Math.round(100 * scale)}%`;
}

/** The zoom and the place stay as they are, so a change of quality shows on the same detail. */
export function setPictureSize({ header }) {
  picture = { width: Number(header('x-image-width')), height: Number(header('x-image-height')) };
  drawPanes();
}

export function resetZoom() {
  Object.assign(view, { scale: 0, x: 0.5, y: 0.5 });
  drawPanes();
}

function move(pane, right, down) {
  const scale = view.scale || fitScale(pane);
  view.x -= right / (picture.width * scale);
  view.y -= down / (picture.height * scale);
}

/** The point under `around`, which is a place in the window, stays where it is. */
function zoomBy(factor, pane = shownPanes()[0], around) {
  if (!pane) return;
  const { left, top, width, height } = pane.getBoundingClientRect();
  const right = around ? around.clientX - left - width / 2 : 0;
  const down = around ? around.clientY - top - height / 2 : 0;
  const scale = Math.min(MAX_SCALE, (view.scale || fitScale(pane)) * factor);
  move(pane, -right, -down);
  view.scale = scale > fitScale(pane) ? scale : 0;
  move(pane, right, down);
  drawPanes();
}

function followPointers(pane) {
  const pointers = new Map();
  const distance = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
  pane.addEventListener('pointerdown', (event) => {
    pane.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event);
  });
  pane.addEventListener('pointermove', (event) => {
    const last = pointers.get(event.pointerId);
    if (!last) return;
    const other = [...pointers.values()].find((pointer) => pointer !== last);
    pointers.set(event.pointerId, event);
    if (other) return zoomBy(distance(event, other) / (distance(last, other) || 1), pane, other);
    move(pane, event.clientX - last.clientX, event.clientY - last.clientY);
    drawPanes();
  });
  for (const type of ['pointerup', 'pointercancel'])
    pane.addEventListener(type, ({ pointerId }) => pointers.delete(pointerId));
}

/** The wheel works anywhere over `area`, which may hold things that lie on top of the pane. */
export function makeZoomable(pane, area = pane) {
  const panBy = (right, down) => {
    move(pane, right * KEY_PAN_PIXELS, down * KEY_PAN_PIXELS);
    drawPanes();
  };
  const keys = {
    '+': () => zoomBy(STEP, pane),
    '=': () => zoomBy(STEP, pane),
    '-': () => zoomBy(1 / STEP, pane),
    0: resetZoom,
    ArrowLeft: () => panBy(1, 0),
    ArrowRight: () => panBy(-1, 0),
    ArrowUp: () => panBy(0, 1),
    ArrowDown: () => panBy(0, -1),
  };
  pane.tabIndex = 0;
  followPointers(pane);
  pane.addEventListener('keydown', (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  area.addEventListener('wheel', (event) => {
    event.preventDefault();
    zoomBy(STEP ** (-event.deltaY / WHEEL_PIXELS_PER_STEP), pane, event);
  });
  pane.addEventListener('dblclick', (event) => (view.scale ? resetZoom() : zoomBy(2 / fitScale(pane), pane, event)));
  return pane;
}

page.zoomIn.addEventListener('click', () => zoomBy(STEP));
page.zoomOut.addEventListener('click', () => zoomBy(1 / STEP));
page.zoomFit.addEventListener('click', resetZoom);
page.zoomActual.addEventListener('click', () => {
  view.scale = 1;
  drawPanes();
});
addEventListener('resize', drawPanes);
