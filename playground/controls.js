// The form: what it asks for, and how its fields follow each other.
import { element, page } from './dom.js';

const LOSSY = ['jpeg', 'webp', 'avif', 'jxl'];
const DEFAULT_TARGET = 80;
const DEFAULT_SIDE = 800;
const FOCUS_KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const FOCUS_STEP = 0.05;

const fields = page.options.elements;
/** Until the slider is moved, each format is written at its own default. */
let isAmountChosen = false;
let focus;

export const chosenView = () => document.querySelector('[name=view]:checked').value;
const chosenFormat = () => fields.format.value;
export const chosenPreset = () => ({ preset: fields.preset.value, ...(focus && { focus: focus.join() }) });

export function chosenOptions(format = chosenFormat()) {
  const { width, height, fit } = fields;
  const options = { format, width: width.value, height: height.value };
  if (width.value && height.value && fit.value !== 'inside') options.fit = fit.value;
  if (options.fit === 'cover') options.focus = focus?.join();
  if (LOSSY.includes(format) && (isAmountChosen || page.aim.value === 'target'))
    options[page.aim.value] = page.amount.value;
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value));
}

export function updateFields() {
  const view = chosenView();
  for (const part of document.querySelectorAll('[data-views]')) part.hidden = !part.dataset.views.includes(view);
  page.aim.disabled = page.amount.disabled = view === 'compare' && !LOSSY.includes(chosenFormat());
  const hasAmount = isAmountChosen || page.aim.value === 'target';
  page.amountShown.value = page.amount.disabled ? 'none' : hasAmount ? page.amount.value : 'default';
  page.amountReset.hidden = !isAmountChosen;
  page.focusMark.hidden = page.focusClear.hidden = !focus;
  page.focusShown.value = focus?.join(', ') ?? 'click to set';
  if (focus) Object.assign(page.focusMark.style, { left: `${100 * focus[0]}%`, top: `${100 * focus[1]}%` });
}

/** Puts the slider at the quality that the service chose. */
export function showDefaultQuality(quality) {
  if (!quality || isAmountChosen || page.aim.value !== 'quality') return;
  page.amount.value = quality;
  page.amountShown.value = `${quality}, default`;
}

export function chooseFormat(format) {
  fields.format.value = format;
  document.querySelector('[name=view][value=compare]').checked = true;
  changed();
}

export function showChoices({ formats, presets }) {
  for (const option of fields.format.options) option.disabled = !formats[option.value].write;
  if (fields.format.selectedOptions[0].disabled) fields.format.querySelector('option:enabled').selected = true;
  const chosen = fields.preset.value;
  fields.preset.replaceChildren(...presets.map((name) => element('option', { selected: name === chosen }, name)));
}

export function clearFocus() {
  focus = undefined;
  updateFields();
}

function changed() {
  page.options.dispatchEvent(new Event('input'));
}

/** Every fit but `inside` needs both sides. */
function completeSides() {
  const { width, height, fit } = fields;
  if (fit.value === 'inside') return;
  width.value ||= height.value || DEFAULT_SIDE;
  height.value ||= width.value;
}

/** A focus matters only to a crop, so choosing one also chooses a crop. */
function setFocus(x, y) {
  focus = [x, y].map((value) => Number(Math.min(1, Math.max(0, value)).toFixed(2)));
  if (chosenView() !== 'preset') fields.fit.value = 'cover';
  completeSides();
  changed();
}

page.amount.addEventListener('input', () => (isAmountChosen = true));
page.aim.addEventListener('input', () => {
  isAmountChosen = false;
  page.amount.value = DEFAULT_TARGET;
});
page.amountReset.addEventListener('click', () => {
  isAmountChosen = false;
  page.amount.value = DEFAULT_TARGET;
  changed();
});
fields.fit.addEventListener('input', completeSides);
page.focusPicker.addEventListener('click', ({ clientX, clientY, detail }) => {
  const { left, top, width, height } = page.focusPicker.getBoundingClientRect();
  // A press of Enter is a click with no place.
  if (detail === 0) setFocus(...(focus ?? [0.5, 0.5]));
  else setFocus((clientX - left) / width, (clientY - top) / height);
});
page.focusPicker.addEventListener('keydown', (event) => {
  const step = FOCUS_KEYS[event.key];
  if (!step) return;
  event.preventDefault();
  setFocus(...(focus ?? [0.5, 0.5]).map((value, axis) => value + FOCUS_STEP * step[axis]));
});
page.focusClear.addEventListener('click', () => {
  clearFocus();
  changed();
});
page.views.addEventListener('input', changed);
