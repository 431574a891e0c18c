// The sandbox is set up here as a worker sets it up, and the library's own calls are tried against it.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import binaryen from 'assemblyscript/binaryen';
import { beforeAll, expect, test } from 'vitest';
import { limitsOf, loadSettings } from '../../dist/config/settings.js';
import { compileKernels } from '../../dist/src/image/kernels/kernels.js';
import { loadSharp } from '../../dist/workers/sharp.js';
import { WorkerEngines } from '../../dist/workers/engines.js';
import { readPackageFile } from '../../dist/workers/sandbox/glue.js';
import { MemoryMeter } from '../../dist/workers/sandbox/meter.js';
import { loadPdfium, PDFIUM_MODULE } from '../../dist/workers/sandbox/pdfium.js';
import { meterGrowth, RESVG_MODULE } from '../../dist/workers/sandbox/resvg.js';
import { loadVips, lowerMemoryMinimum, VIPS_MODULES } from '../../dist/workers/sandbox/vips.js';
import { noise, quadrants } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { withServer } from '../support/service.js';
import { inScratchFolder, needs } from '../support/tools.js';

const meter = new MemoryMeter();
let vips, png, jpeg;
beforeAll(async () => {
  process.env.SANDBOX_TEST_SECRET = 'not-for-webassembly';
  meter.setLimit(2 ** 29);
  meter.guardThisThread();
  vips = await loadVips(meter);
  png = await WRITERS.png(quadrants());
  jpeg = await WRITERS.jpeg(quadrants());
});

function place({ heap }, data) {
  const { address } = heap.allocate(data.length + 1);
  heap.bytes().set([...Buffer.from(data), 0], address);
  return address;
}

test('wasm-vips can neither load nor save a file, though it works on buffers', () =>
  inScratchFolder((folder) => {
    const input = join(folder, 'in.jpg');
    const output = join(folder, 'out.png');
    writeFileSync(input, jpeg);
    const { Image, Source, Target } = vips.api;
    const image = Image.jpegloadBuffer(jpeg);
    expect(image.avg()).toBeGreaterThan(0);
    const attempts = [
      () => Image.newFromFile(input),
      () => Image.jpegload(input),
      () => Image.jpegloadSource(Source.newFromFile(input)),
      () => Image.profileLoad(input),
      () => image.writeToFile(output),
      () => image.pngsave(output),
      () => image.rawsave(output),
      () => image.pngsaveTarget(Target.newToFile(output)),
      () => vips.api.FS.readFile(input),
      () => vips.api.FS.unlink(input),
      () => vips.api.FS.readdir(folder),
    ];
    for (const attempt of attempts) expect(attempt).toThrow();
    // The system call itself, as a thread would have the worker make it.
    expect(vips.parts.imports.__syscall_openat(-100, place(vips, input), 0, 0)).toBeLessThan(0);
    expect(existsSync(input)).toBe(true);
    expect(existsSync(output)).toBe(false);
  }));

test('after a reset, the memory of libvips is to the byte what it was at the start, and it still works', async () => {
  const own = await loadVips(meter);
  const start = Buffer.from(own.heap.bytes());
  const files = await Promise.all(['webp', 'avif', 'jpeg'].map((format) => WRITERS[format](noise(64, 64))));
  const averages = [];
  for (const file of [...files, ...files]) {
    const image = own.api.Image.newFromBuffer(file);
    averages.push(image.avg());
    own.api.Image.newFromBuffer(image.jxlsaveBuffer({ effort: 1 })).avg();
    expect(start.equals(own.heap.bytes().subarray(0, start.length))).toBe(false);
    await own.reset();
    expect(start.equals(own.heap.bytes().subarray(0, start.length))).toBe(true);
    expect(own.heap.bytes().findLastIndex(Boolean)).toBeLessThan(start.length);
  }
  expect(averages.slice(3)).toEqual(averages.slice(0, 3));
});

test.each([true, false])(
  'with RESET_LIBVIPS=%s, a worker clears that heap after a job or not',
  async (resetLibvips) => {
    const engines = new WorkerEngines(meter, { resetLibvips });
    const own = await engines.vips();
    place(own, 'a picture of the last upload');
    await engines.reset();
    expect(Buffer.from(own.heap.bytes().buffer).includes('a picture of the last upload')).toBe(!resetLibvips);
  },
);

test('PDFium cannot load a file, though it reads the same bytes from memory, which a reset clears', async () => {
  const pdfium = loadPdfium(meter);
  const file = await WRITERS.pdf(quadrants());
  inScratchFolder((folder) => {
    writeFileSync(join(folder, 'in'), file);
    expect(pdfium.call('FPDF_LoadDocument', place(pdfium, join(folder, 'in')), 0)).toBe(0);
  });
  expect(pdfium.call('FPDF_LoadMemDocument64', place(pdfium, file), file.length, 0)).not.toBe(0);
  pdfium.reset();
  expect(Buffer.from(pdfium.heap.bytes().buffer).includes(file)).toBe(false);
});

test('neither resvg nor PDFium can grow its memory without the meter', () => {
  const growsItself = (wasm) => binaryen.readBinary(wasm).emitStackIR().includes('memory.grow');
  expect(growsItself(readPackageFile(RESVG_MODULE))).toBe(true);
  expect(growsItself(meterGrowth(readPackageFile(RESVG_MODULE)))).toBe(false);
  expect(growsItself(readPackageFile(PDFIUM_MODULE))).toBe(false);
  expect(() => meterGrowth(readPackageFile(PDFIUM_MODULE))).toThrow(/cannot be capped/);
});

test('the environment is not there to read', () => {
  const pointers = vips.heap.allocate(4096).address;
  const text = vips.heap.allocate(65536).address;
  vips.parts.imports.environ_get(pointers, text);
  expect(Buffer.from(vips.heap.bytes().buffer, text, 65536).toString('latin1')).toMatch(/^TMPDIR=\/\0/);
  expect(Buffer.from(vips.heap.bytes().buffer).includes(process.env.SANDBOX_TEST_SECRET)).toBe(false);
});

test('JavaScript globals, constructors and new code are out of reach', () => {
  const { imports } = vips.parts;
  const string = (text) => imports._emval_new_cstring(place(vips, text));
  for (const name of [0, ...['process', 'Function', 'Worker', 'require'].map((text) => place(vips, text))])
    expect(() => imports._emval_get_global(name)).toThrow(/sandbox/);
  const [object, array] = ['Object', 'Uint8Array'].map((name) => imports._emval_get_global(place(vips, name)));
  for (const target of [object, array, string('text')]) {
    for (const key of ['constructor', '__proto__', 'prototype', 'call']) {
      if (target !== object || key in {})
        expect(() => imports._emval_get_property(target, string(key))).toThrow(/sandbox/);
    }
  }
  expect(() => imports._emval_set_property(array, string('from'), object)).toThrow(/sandbox/);
  expect(() => imports._emval_get_module_property(place(vips, 'FS'))).toThrow(/sandbox/);
  expect(() => imports._emval_create_invoker(1, 0, 1)).toThrow(/sandbox/);
  expect(() => imports._embind_register_function(0, 0, 0, 0, 0, 0)).toThrow(/sandbox/);
  expect(() => vips.api.addFunction(() => {}, 'v')).toThrow(/sandbox/);
});

test('only the loaders that we call are left', async () => {
  expect(() => vips.api.Image.newFromBuffer(Buffer.from('P6 1 1 255 abc'))).toThrow();
  const gif = await WRITERS.gif(noise(4, 4));
  expect(() => vips.api.Image.gifloadBuffer(gif)).toThrow();
  const sharp = await loadSharp();
  try {
    for (const file of [png, gif]) await expect(sharp(file).metadata()).rejects.toThrow(/unsupported image format/);
  } finally {
    sharp.unblock({ operation: ['VipsForeignLoad'] });
  }
});

test("growth past the limit is refused, also in the library's threads", () => {
  const limit = meter.usedBytes + 2 ** 25;
  meter.setLimit(limit);
  // Each strip's buffer is allocated by the thread that computes it.
  expect(() => vips.api.Image.xyz(10_000_000, 16).avg()).toThrow();
  expect(meter.hasRefused).toBe(true);
  expect(meter.usedBytes <= limit).toBe(true);
  expect(vips.heap.bytes().length <= limit).toBe(true);
});

test('a refusal is remembered after a later allocation succeeds, but asking for too much at first is none', () => {
  const memory = new WebAssembly.Memory({ initial: 1 });
  meter.setLimit(meter.usedBytes + 2 ** 20);
  expect(() => memory.grow(100)).toThrow();
  memory.grow(1);
  expect(meter.hasRefused).toBe(false);

  expect(() => vips.api.Image.xyz(10_000_000, 16).avg()).toThrow();
  memory.grow(1);
  expect(meter.hasRefused).toBe(true);
});

test('a libvips whose memory minimum cannot be lowered is refused', () => {
  expect(() => lowerMemoryMinimum(readPackageFile('wasm-vips/vips-jxl.wasm'))).toThrow(/cannot be capped/);
});

test('no module imports more than it did when the sandbox was built', async () => {
  const modules = Object.fromEntries(
    [...VIPS_MODULES.map((name) => `wasm-vips/${name}`), RESVG_MODULE, PDFIUM_MODULE].map((path) => [
      path,
      new WebAssembly.Module(readPackageFile(path)),
    ]),
  );
  const lists = Object.entries({ ...modules, kernels: compileKernels() }).map(
    ([name, module]) =>
      `${name}\n${WebAssembly.Module.imports(module)
        .map((entry) => `${entry.module}.${entry.name}`)
        .sort()
        .join(' ')}\n`,
  );
  await expect(lists.join('\n')).toMatchFileSnapshot('wasm-imports.txt');
});

test('workers are given limits, and no keys or credentials', () => {
  expect(
    JSON.stringify(
      limitsOf(loadSettings({ PIXELGATE_API_KEYS: 's3cret', PIXELGATE_SOURCE_ORIGINS: 'https://s3cret.example' })),
    ),
  ).not.toContain('s3cret');
});

test.for([true, false])(
  'with NATIVE_ENCODERS=%s, native libvips is in the codec process or not, and never in the service',
  async (native, context) => {
    needs(context, '/proc/self/maps');
    await withServer({ NATIVE_ENCODERS: native }, async (server) => {
      for (const format of ['webp', 'avif']) expect((await server.transcode(png, `format=${format}`)).status).toBe(200);
      const hasLibvips = (pid) => readFileSync(`/proc/${pid}/maps`, 'utf8').includes('libvips');
      expect(hasLibvips(server.codecPid())).toBe(native);
      expect(hasLibvips(server.child.pid)).toBe(false);
    });
  },
);
