// Version 1 of the package, because version 2 hides the calls through which output can be bounded.
declare module 'brotli/dec/decode.js' {
  interface Input {
    read(target: Uint8Array, at: number, count: number): number;
  }
  interface Output {
    buffer: Uint8Array;
    write(source: Uint8Array, count: number): number;
  }
  export function BrotliDecompress(input: Input, output: Output): void;
}

declare module 'brotli/dec/streams.js' {
  export class BrotliInput {
    constructor(bytes: Uint8Array);
    read(target: Uint8Array, at: number, count: number): number;
  }
  export class BrotliOutput {
    constructor(buffer: Uint8Array);
    buffer: Uint8Array;
    pos: number;
    write(source: Uint8Array, count: number): number;
  }
}
