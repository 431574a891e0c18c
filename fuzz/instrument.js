// A module loader hook that makes the built core count the branches it takes, in `globalThis.hits`.
import ts from 'typescript';

const { factory } = ts;
let branches = 0;

function count() {
  return factory.createPostfixIncrement(
    factory.createElementAccessExpression(factory.createIdentifier('hits'), branches++),
  );
}

function instrument(context) {
  const inExpression = (node) => factory.createParenthesizedExpression(factory.createComma(count(), node));
  const inStatement = (node) => node && factory.createBlock([factory.createExpressionStatement(count()), node]);
  const visit = (original) => {
    const node = ts.visitEachChild(original, visit, context);
    if (ts.isIfStatement(node))
      return factory.updateIfStatement(
        node,
        node.expression,
        inStatement(node.thenStatement),
        inStatement(node.elseStatement ?? factory.createEmptyStatement()),
      );
    if (ts.isConditionalExpression(node))
      return factory.updateConditionalExpression(
        node,
        node.condition,
        node.questionToken,
        inExpression(node.whenTrue),
        node.colonToken,
        inExpression(node.whenFalse),
      );
    if (ts.isBlock(node) && !ts.isConstructorDeclaration(original.parent))
      return factory.updateBlock(node, [factory.createExpressionStatement(count()), ...node.statements]);
    const shortCircuits =
      ts.isBinaryExpression(node) && ['&&', '||', '??'].includes(ts.tokenToString(node.operatorToken.kind));
    return shortCircuits
      ? factory.updateBinaryExpression(node, node.left, node.operatorToken, inExpression(node.right))
      : node;
  };
  return visit;
}

export async function load(url, context, next) {
  const loaded = await next(url, context);
  if (!url.includes('/dist/src/')) return loaded;
  const compilerOptions = { target: ts.ScriptTarget.ESNext, module: ts.ModuleKind.ESNext, verbatimModuleSyntax: true };
  return {
    ...loaded,
    source: ts.transpileModule(String(loaded.source), { compilerOptions, transformers: { before: [instrument] } })
      .outputText,
  };
}
