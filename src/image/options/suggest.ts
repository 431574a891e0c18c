// Finds the names that a wrong one was probably meant to be.
import leven from 'leven';

/** These are what other image services and libraries call our options. One name may stand for several. */
// prettier-ignore
const OTHER_NAMES: Record<string, string> = {
  w: 'width', h: 'height', q: 'quality', f: 'format', fm: 'format', fmt: 'format', type: 'format', ext: 'format',
  output: 'format', bg: 'background', g: 'position', gravity: 'position', fp: 'focus', focal: 'focus', size: 'width',
  resize: 'width', mode: 'fit', rot: 'rotate', angle: 'rotate', mirror: 'flop', page: 'frame cursor', strip: 'metadata',
  mb: 'maxBytes', maxsize: 'maxBytes', filesize: 'maxBytes', upscale: 'enlarge', withoutenlargement: 'enlarge',
  maxwidth: 'width', maxheight: 'height', extract: 'crop', src: 'url', ttl: 'keepFor', user: 'owner', userid: 'owner',
};
/** A longer name is near to nothing, and comparing it would only cost time. */
const MAX_NAME_LENGTH = 64;
const MIN_PREFIX_LENGTH = 3;
const MAX_SUGGESTIONS = 6;

function plain(name: string): string {
  return name.toLowerCase().replace(/[^a-z\d]/g, '');
}

/** The closest kind of match wins: another spelling, another tool's name, a part of the name, and then a typing error. */
export function nearestNames(name: string, known: readonly string[]): string[] {
  const wanted = name.length <= MAX_NAME_LENGTH ? plain(name) : '';
  if (!wanted) return [];
  const distanceTo = (other: string): number => leven(wanted, plain(other));
  const nearest = Math.min(wanted.length < 5 ? 1 : 2, wanted.length - 2, ...known.map(distanceTo));
  const matchers: ((other: string) => boolean)[] = [
    (other) => plain(other) === wanted,
    (other) => Object.hasOwn(OTHER_NAMES, wanted) && OTHER_NAMES[wanted]!.split(' ').includes(other),
    (other) => other.includes('.') && plain(other.slice(other.indexOf('.'))) === wanted,
    (other) => wanted.length >= MIN_PREFIX_LENGTH && plain(other).startsWith(wanted),
    (other) => distanceTo(other) === nearest,
  ];
  const found = matchers.map((matches) => known.filter(matches)).find((names) => names.length > 0);
  return found?.slice(0, MAX_SUGGESTIONS) ?? [];
}

/** Gives `did you mean "a" or "b"?`, or undefined if no name is near. */
export function didYouMean(name: string, known: readonly string[]): string | undefined {
  const names = nearestNames(name, known).map((other) => `"${other}"`);
  const last = names.pop();
  return last && `did you mean ${names.length > 0 ? `${names.join(', ')} or ` : ''}${last}?`;
}
