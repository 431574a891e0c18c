// Every kernel takes addresses in the one memory that this module imports, and allocates nothing.
// A kernel may read and write up to 64 bytes past a row; the workspace leaves that much after every block.
// The build adds every file of each format's own `assembly/` folder.
export * from './alpha';
export * from './butteraugli';
export * from './checksums';
export * from './color';
export * from './compare-rows';
export * from './deflate-greedy';
export * from './deflate-parse';
export * from './deflate-write';
export * from './inflate';
export * from './move';
export * from './packed-samples';
export * from './resample';
export * from './resample-bytes';
export * from './samples';
export * from './ssimulacra2';
export * from './xyb';
export * from './ycbcr';
export * from './zensim';
export { ERROR_SCALE } from './shared/error-maps';

/** Gives the address at which the module's own tables end. */
export function heapBase(): usize {
  return __heap_base;
}
