// From the bytes of an SVG or SVGZ to its text.
import { Gunzip } from 'fflate';
import { malformed, tooComplex, truncated } from '../../../errors.js';
import { inflateInSteps } from '../../metadata/inflate.js';
import { MAX_SOURCE_BYTES } from './limits.js';

/** This is fflate's code for a stream that ends too soon. */
const UNEXPECTED_END = 0;
const DECLARED_ENCODING = /^<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,40})["']/;
const DECLARATION_BYTES = 200;

export function isGzip(file: Uint8Array): boolean {
  return file[0] === 0x1f && file[1] === 0x8b;
}

function expectSmall(length: number): void {
  if (length > MAX_SOURCE_BYTES) throw tooComplex('bytes of SVG', MAX_SOURCE_BYTES, length);
}

function gunzip(file: Uint8Array, checkStop: () => void): Uint8Array {
  return inflateInSteps(Gunzip, file, {
    onDamage: (error) =>
      (error as { code?: number }).code === UNEXPECTED_END
        ? truncated('it ends inside the compressed SVG')
        : malformed('the compressed SVG cannot be unpacked', error),
    afterStep(length) {
      expectSmall(length);
      checkStop();
    },
  });
}

function decoderFor(bytes: Uint8Array): TextDecoder {
  const [first, second] = bytes;
  if (first === 0xff || (first !== 0 && second === 0)) return new TextDecoder('utf-16le');
  if (first === 0xfe || first === 0) return new TextDecoder('utf-16be');
  const declared = DECLARED_ENCODING.exec(String.fromCharCode(...bytes.subarray(0, DECLARATION_BYTES)))?.[1];
  try {
    // A file that was saved again as UTF-8 often still says UTF-16.
    return new TextDecoder(/^utf|^ucs|^unicode/i.test(declared ?? '') ? undefined : declared);
  } catch {
    return new TextDecoder();
  }
}

export function sourceTextOf(file: Uint8Array, checkStop: () => void): string {
  expectSmall(file.length);
  const bytes = isGzip(file) ? gunzip(file, checkStop) : file;
  return decoderFor(bytes).decode(bytes);
}
