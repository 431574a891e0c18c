// The entry `pixelgate/sign`. It needs nothing but `node:crypto`, so a bundler can take it in whole.
export { signUrl, type SignOptions } from './sign-url.js';
