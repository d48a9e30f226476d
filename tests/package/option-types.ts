/** Finds the optional options of the public API in its source, by following the types of all that users call. */
import ts from 'typescript';

const ENTRIES = ['index', 'testing/index', 'load/index', 'connectors/kafka/index'].map((name) => `runtime/${name}.ts`);

/** Fields that only carry a type, and that no one gives. */
const PHANTOMS = ['types', 'accepts'];

export interface OptionalOption {
  readonly declaration: ts.Declaration;
  readonly takesUndefined: boolean;
}

export function optionalOptions(): OptionalOption[] {
  const program = ts.createProgram(ENTRIES, {
    strict: true,
    exactOptionalPropertyTypes: true,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2024.d.ts'],
  });
  const checker = program.getTypeChecker();
  const found = new Map<ts.Declaration, OptionalOption>();
  const seen = { given: new Set<unknown>(), got: new Set<unknown>() };
  const isOurs = (node?: ts.Node) => node !== undefined && !node.getSourceFile().fileName.includes('/node_modules/');

  /** A value is `given` to Keyloom or `got` from it. The arguments of a function go the other way. */
  function visit(type: ts.Type, way: 'given' | 'got'): void {
    if (!isNew(type)) return;
    if (type.isUnionOrIntersection()) return type.types.forEach((part) => visit(part, way));
    if (type.isTypeParameter()) return visit(type.getConstraint() ?? checker.getAnyType(), way);
    if (!(type.flags & ts.TypeFlags.Object)) return;
    if ((type as ts.ObjectType).objectFlags & ts.ObjectFlags.Reference)
      for (const argument of checker.getTypeArguments(type as ts.TypeReference)) visit(argument, way);
    for (const index of checker.getIndexInfosOfType(type)) visit(index.type, way);
    for (const signature of type.getCallSignatures()) {
      if (!isOurs(signature.declaration) || !isNew(signature.declaration!.parameters)) continue;
      for (const parameter of signature.parameters)
        visit(checker.getTypeOfSymbol(parameter), way === 'got' ? 'given' : 'got');
      visit(signature.getReturnType(), way);
    }
    for (const property of type.getProperties()) {
      const declaration = property.declarations?.[0];
      if (!declaration || !isOurs(declaration) || PHANTOMS.includes(property.name)) continue;
      if (way === 'given' && property.flags & ts.SymbolFlags.Optional)
        found.set(declaration, { declaration, takesUndefined: takesUndefined(declaration) });
      if (isNew(declaration)) visit(checker.getTypeOfSymbol(property), way);
    }

    function isNew(thing: unknown): boolean {
      return seen[way].size < seen[way].add(thing).size;
    }
  }

  function takesUndefined(declaration: ts.Declaration): boolean {
    if (!ts.isPropertySignature(declaration)) return false;
    return checker.isTypeAssignableTo(checker.getUndefinedType(), checker.getTypeFromTypeNode(declaration.type!));
  }

  for (const entry of ENTRIES) {
    for (const symbol of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)!)!))
      visit(checker.getTypeOfSymbol(symbol), 'got');
  }
  return [...found.values()];
}
