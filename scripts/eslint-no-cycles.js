// An ESLint rule against circles of imports. The published ones ignore imports of types, and this one does not.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

const importsByFile = new Map();

function resolveImport(from, specifier) {
  return specifier.startsWith('.') ? resolve(dirname(from), specifier.replace(/(\.js)?$/, '.ts')) : undefined;
}

function importsOf(file) {
  if (!existsSync(file)) return [];
  const { mtimeMs } = statSync(file);
  if (importsByFile.get(file)?.mtimeMs !== mtimeMs) {
    const { importedFiles } = ts.preProcessFile(readFileSync(file, 'utf8'));
    importsByFile.set(file, {
      mtimeMs,
      files: importedFiles.flatMap(({ fileName }) => resolveImport(file, fileName) ?? []),
    });
  }
  return importsByFile.get(file).files;
}

/** Gives a chain of imports that leads from `file` to `goal`, if there is one. */
function findChain(file, goal, visited) {
  if (file === goal) return [file];
  if (visited.has(file)) return undefined;
  visited.add(file);
  for (const next of importsOf(file)) {
    const rest = findChain(next, goal, visited);
    if (rest) return [file, ...rest];
  }
  return undefined;
}

export const noCycles = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const visited = new Set();
    const check = ({ source }) => {
      const target = typeof source?.value === 'string' && resolveImport(context.filename, source.value);
      const chain = target && findChain(target, context.filename, visited);
      if (!chain) return;
      const names = chain.map((file) => relative(context.cwd, file));
      context.report({ node: source, message: `This import closes a circle: ${names.join(' -> ')}.` });
    };
    return { 'ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration': check };
  },
};
