// A TypeScript transformer that puts each numeric constant's value where its name stands. V8 treats whatever a module
// exports as a variable, and loads and checks it at every use. On the path of a message that costs about a tenth.
import ts from 'typescript';

const { SyntaxKind } = ts;
const OPERATIONS = {
  [SyntaxKind.PlusToken]: (left, right) => left + right,
  [SyntaxKind.MinusToken]: (left, right) => left - right,
  [SyntaxKind.AsteriskToken]: (left, right) => left * right,
  [SyntaxKind.AsteriskAsteriskToken]: (left, right) => left ** right,
  [SyntaxKind.LessThanLessThanToken]: (left, right) => left << right,
  [SyntaxKind.BarToken]: (left, right) => left | right,
};

/** A constant is a `const` at the top of a module, or a field of an `as const` object there. */
export function inlineConstants(checker) {
  return (context) => {
    const visit = (node) => {
      if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node) || ts.isTypeNode(node)) return node;
      const value = isUse(node) ? evaluate(node, checker) : NaN;
      return Number.isFinite(value) ? literal(value, node.getText()) : ts.visitEachChild(node, visit, context);
    };
    return (file) => ts.visitEachChild(file, visit, context);
  };
}

function isUse(node) {
  return (ts.isIdentifier(node) || ts.isPropertyAccessExpression(node)) && node.parent && node.parent.name !== node;
}

/** NaN for all that is not a constant number. */
function evaluate(node, checker) {
  if (ts.isNumericLiteral(node)) return Number(node.text);
  if (ts.isParenthesizedExpression(node)) return evaluate(node.expression, checker);
  if (ts.isPrefixUnaryExpression(node) && node.operator === SyntaxKind.MinusToken) {
    return -evaluate(node.operand, checker);
  }
  if (ts.isBinaryExpression(node)) {
    const operands = [evaluate(node.left, checker), evaluate(node.right, checker)];
    return operands.some(Number.isNaN) ? NaN : (OPERATIONS[node.operatorToken.kind]?.(...operands) ?? NaN);
  }
  const initializer = initializerOf(node, checker);
  return initializer ? evaluate(initializer, checker) : NaN;
}

function initializerOf(node, checker) {
  if (!ts.isIdentifier(node) && !ts.isPropertyAccessExpression(node)) return undefined;
  const owner = ts.isPropertyAccessExpression(node) && initializerOf(node.expression, checker);
  if (owner && ts.isAsExpression(owner) && ts.isConstTypeReference(owner.type)) {
    return owner.expression.properties?.find(({ name }) => name?.text === node.name.text)?.initializer;
  }
  let symbol = checker.getSymbolAtLocation(node);
  if (symbol && symbol.flags & ts.SymbolFlags.Alias) symbol = checker.getAliasedSymbol(symbol);
  const declaration = symbol?.valueDeclaration;
  const isConstant =
    declaration &&
    ts.isVariableDeclaration(declaration) &&
    declaration.parent.flags & ts.NodeFlags.Const &&
    ts.isSourceFile(declaration.parent.parent.parent);
  return isConstant ? declaration.initializer : undefined;
}

/** The name stays beside the number, for those who read or debug the built code. */
function literal(value, name) {
  const { factory } = ts;
  const digits = factory.createNumericLiteral(Math.abs(value));
  const number = value < 0 ? factory.createParenthesizedExpression(factory.createPrefixMinus(digits)) : digits;
  return ts.addSyntheticTrailingComment(number, SyntaxKind.MultiLineCommentTrivia, ` ${name} `);
}
