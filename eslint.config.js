import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';
import { noCycles } from './scripts/eslint-no-cycles.js';

const SOURCE = ['{src,routes,workers,config}/**/*.ts'];
const KERNELS = ['**/assembly/**'];
const PARSERS = ['src/image/{header,bytes}/**', 'src/image/formats/*/parser{.ts,/**}'];
const FRAMEWORKS = ['fastify', 'fastify-*', '@fastify/*', 'pino', 'prom-client'];
const CODEC_LIBRARIES = ['wasm-vips', 'libheif-js', 'sharp'];

// Imports point one way: a folder may use only those that come after it.
const SERVICE_LAYERS = ['routes', 'http', 'cli', 'operations', 'notify', 'fetch', 'upload', 'store', 'pool'];
// prettier-ignore
const IMAGE_LAYERS = ['pipeline', 'plan', 'formats', 'codec', 'options', 'metric', 'metadata', 'color', 'raster', 'kernels', 'header', 'bytes'];

const ENTRIES = { regex: '/workers/|/(app|server|index)\\.js$', message: 'Nothing imports an entry point.' };
const NO_FRAMEWORKS = { group: FRAMEWORKS, message: 'Only routes and src/http know of HTTP.' };
const NO_PISCINA = { group: ['piscina'], message: 'The image core knows nothing of threads.' };
const NO_LIBRARIES = { regex: '^[^.]', message: 'A parser takes bytes and gives facts: no I/O, and no library.' };
const ONLY_THROUGH_THE_SANDBOX = {
  group: CODEC_LIBRARIES,
  allowTypeImports: true,
  message: 'Codecs are loaded by workers/sandbox.',
};
const NO_PIXELS = {
  regex: '/image/(pipeline|codec|raster|kernels)/|/formats/\\w+/(de|en)coder',
  allowTypeImports: true,
  message: 'The HTTP thread loads no codec.',
};
const ONLY_THE_PROTOCOL = { regex: '/pool/(?!protocol/)', message: "A worker uses only the pool's protocol." };

const above = (folders) => ({
  regex: `/(${folders.join('|') || '$^'})/`,
  message: 'Imports point one way; see docs/architecture.md.',
});
const restrict = (files, ...patterns) => ({
  files,
  rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns: [ENTRIES, ...patterns] }] },
});
const aboveImageLayer = (layer) =>
  above([...SERVICE_LAYERS, 'config', ...IMAGE_LAYERS.slice(0, IMAGE_LAYERS.indexOf(layer))]);

const ONE_VARIABLE = {
  selector: 'VariableDeclarator[id.type="ArrayPattern"][init.type="ArrayExpression"]',
  message: 'Declare one variable a statement.',
};
const ONE_ASSERTION = {
  selector:
    'CallExpression[callee.property.name="toEqual"][arguments.0.type="ArrayExpression"] > MemberExpression > CallExpression[callee.name="expect"] > ArrayExpression:not(:has(> SpreadElement))',
  message: 'Make one assertion an expect, so that a failure shows its own line.',
};

export default ts.config(
  { ignores: ['dist', '.fuzz'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      'one-var': ['error', { initialized: 'never' }],
      'no-restricted-syntax': ['error', ONE_VARIABLE, ONE_ASSERTION],
    },
  },
  {
    files: SOURCE,
    plugins: { pixelgate: { rules: { 'no-cycles': noCycles } } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'no-duplicate-imports': 'error',
      'pixelgate/no-cycles': 'error',
    },
  },
  {
    files: SOURCE,
    ignores: KERNELS,
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/await-thenable': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
    },
  },
  SERVICE_LAYERS.map((layer, depth) =>
    restrict(
      [layer === 'routes' ? 'routes/**' : `src/${layer}/**`],
      above(SERVICE_LAYERS.slice(0, depth)),
      NO_PIXELS,
      ONLY_THROUGH_THE_SANDBOX,
      ...(['routes', 'http'].includes(layer) ? [] : [NO_FRAMEWORKS]),
    ),
  ),
  restrict(
    ['workers/**'],
    above([...SERVICE_LAYERS.filter((layer) => layer !== 'pool'), 'config']),
    ONLY_THE_PROTOCOL,
    NO_FRAMEWORKS,
  ),
  IMAGE_LAYERS.map((layer) =>
    restrict([`src/image/${layer}/**`], aboveImageLayer(layer), NO_FRAMEWORKS, NO_PISCINA, ONLY_THROUGH_THE_SANDBOX),
  ),
  restrict(
    ['src/image/formats/*/parser{.ts,/**}'],
    above([...SERVICE_LAYERS, 'config', ...IMAGE_LAYERS.slice(0, -2)]),
    NO_LIBRARIES,
  ),
  restrict(['src/image/header/**', 'src/image/*.ts', 'src/errors.ts'], aboveImageLayer('header'), NO_LIBRARIES),
  restrict(['src/image/bytes/**'], aboveImageLayer('bytes'), NO_LIBRARIES),
  {
    files: PARSERS,
    rules: {
      'no-restricted-globals': ['error', 'process', 'fetch', 'console', 'require', 'globalThis', 'WebAssembly'],
      'no-restricted-syntax': ['error', ONE_VARIABLE, 'ImportExpression', 'AwaitExpression'],
    },
  },
  {
    files: ['playground/**', 'examples/*/public/**', 'test/integration/playground.test.ts'],
    languageOptions: { globals: globals.browser },
  },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
);
