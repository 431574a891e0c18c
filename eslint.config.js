import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

const SOURCE = ['{src,routes,workers,config}/**/*.ts'];
const OUTER = ['routes', 'workers', 'config', 'http', 'store', 'commands'];
const FRAMEWORKS = ['fastify', '@fastify/*', 'piscina', 'pino', 'prom-client'];
const CODEC_LIBRARIES = ['wasm-vips', 'libheif-js', 'sharp'];

// Imports point one way. Each layer may use only those after it.
const CORE_LAYERS = [
  ['pipeline'],
  ['codecs'],
  ['metric'],
  ['metadata'],
  ['plan'],
  ['color'],
  ['raster'],
  ['kernels'],
  ['identify'],
  ['bytes'],
];

function restrict(files, folders, ...more) {
  const upwards = {
    regex: `/(${folders.join('|')})/|/(app|server|service|local|cli|index)\\.js$`,
    message: 'Imports point one way; see docs/architecture.md.',
  };
  return { files, rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns: [upwards, ...more] }] } };
}

const noFrameworks = { group: FRAMEWORKS, message: 'The core knows nothing of Fastify or Piscina.' };
const onlyThroughTheSandbox = {
  group: CODEC_LIBRARIES,
  allowTypeImports: true,
  message: 'Codecs are loaded by workers/sandbox.',
};
const onlyRelative = { regex: '^[^.]', message: 'A parser takes bytes and gives facts: no I/O, and no library.' };
const isParser = (layer) => layer.includes('identify') || layer.includes('bytes');

export default ts.config(
  { ignores: ['dist', '.fuzz'] },
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: SOURCE,
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'no-duplicate-imports': 'error',
    },
  },
  restrict(['src/{errors,formats,geometry,warnings}.ts'], [...OUTER, ...CORE_LAYERS.flat()], onlyRelative),
  CORE_LAYERS.map((layer, depth) =>
    restrict(
      layer.map((folder) => `src/${folder}/**`),
      [...OUTER, ...CORE_LAYERS.slice(0, depth).flat()],
      ...(isParser(layer) ? [onlyRelative] : [noFrameworks, onlyThroughTheSandbox]),
    ),
  ),
  restrict(['workers/**'], ['routes', 'http', 'store', 'config'], { group: ['fastify', '@fastify/*'] }),
  restrict(['routes/**', 'src/http/**'], ['pipeline', 'codecs', 'raster', 'kernels'], onlyThroughTheSandbox),
  {
    files: ['src/identify/**', 'src/bytes/**'],
    rules: {
      'no-restricted-globals': ['error', 'process', 'fetch', 'console', 'require', 'globalThis', 'WebAssembly'],
      'no-restricted-syntax': ['error', 'ImportExpression', 'AwaitExpression'],
    },
  },
  { files: ['playground/**', 'test/playground.test.ts'], languageOptions: { globals: globals.browser } },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
);
