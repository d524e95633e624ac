// Interfaces as lists of sentences, so that what is gone is a plain difference of two lists.
import { dirname } from 'node:path';
import protobuf from 'protobufjs';
import ts from 'typescript';

/** Of a JSON Schema. */
export function* schemaFacts(schema, path) {
  yield path;
  for (const type of [schema.type ?? []].flat()) yield `${path} may be of type ${type}`;
  for (const value of schema.enum ?? [schema.const ?? []].flat()) yield `${path} accepts ${value}`;
  if (typeof (schema.default ?? {}) !== 'object') yield `${path} defaults to ${schema.default}`;
  for (const choice of schema.anyOf ?? schema.oneOf ?? []) yield* schemaFacts(choice, path);
  if (schema.items) yield* schemaFacts(schema.items, `${path}[]`);
  for (const [key, inner] of Object.entries(schema.properties ?? {})) {
    if (!schema.required?.includes(key)) yield `${path}.${key} may be left out`;
    yield* schemaFacts(inner, `${path}.${key}`);
  }
}

export function* protoFacts(node) {
  yield node.fullName;
  if (node instanceof protobuf.Enum)
    for (const [name, number] of Object.entries(node.values)) yield `${node.fullName}.${name} = ${number}`;
  for (const { fullName, id, type, keyType, repeated, partOf } of node.fieldsArray ?? []) {
    const shape = [repeated && 'repeated', partOf && 'optional', keyType && `map from ${keyType} to`, type];
    yield `${fullName} = ${id}: ${shape.filter(Boolean).join(' ')}`;
  }
  for (const inner of node.nestedArray ?? []) yield* protoFacts(inner);
}

/** Of Prometheus's text format: each metric's type, and each series' name and labels. */
export function metricFacts(text) {
  const series = [...text.matchAll(/^(cellhaul_\w+)(\{.*\})? /gm)].flatMap(([, name, labels = '']) => [
    name,
    ...(labels.match(/\w+(?==")/g) ?? []).map((label) => `${name} by ${label}`),
  ]);
  return [...(text.match(/^# TYPE .*/gm) ?? []), ...series];
}

/** Type-checks a program whose first statement imports the package. */
export function compile(path) {
  const program = ts.createProgram([path], {
    strict: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    lib: ['lib.es2022.d.ts'],
    module: ts.ModuleKind.NodeNext,
    typeRoots: [`${dirname(path)}/node_modules/@types`],
    types: ['node'],
  });
  const errors = ts
    .getPreEmitDiagnostics(program)
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'));
  return { errors, checker: program.getTypeChecker(), source: program.getSourceFile(path) };
}

/** Of every export's type, down to its fields and the members of its unions. */
export function* exportFacts({ checker, source }) {
  const isOurs = ({ declarations = [] }) =>
    !declarations.some((node) => /node_modules\/(typescript|@types)\//.test(node.getSourceFile().fileName));

  function* typeFacts(type, path, outer) {
    yield path;
    if (outer.includes(type)) return;
    const within = (inner, step) => typeFacts(inner, path + step, [...outer, type]);
    // A program that names no type argument gets the default.
    if (type.isTypeParameter() && type.getDefault()) yield* within(type.getDefault(), '');
    else if (type.isUnion()) for (const member of type.types) yield* within(member, '');
    else if (!(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection)))
      yield `${path} may be ${checker.typeToString(type)}`;
    else if (checker.isArrayType(type) || type.symbol?.name === 'Promise')
      yield* within(checker.getTypeArguments(type)[0], '[]');
    else {
      // A key such as Symbol.asyncDispose has a name that differs between compilations.
      for (const field of type.getProperties().filter(isOurs))
        yield* within(checker.getTypeOfSymbol(field), `.${field.name.replace(/@\d+$/, '')}`);
      for (const call of type.getCallSignatures()) {
        for (const [i, parameter] of call.parameters.entries())
          yield* within(checker.getTypeOfSymbol(parameter), `(${i + 1})`);
        yield* within(call.getReturnType(), '()');
      }
    }
  }

  const entry = checker.getSymbolAtLocation(source.statements[0].moduleSpecifier);
  for (const exported of checker.getExportsOfModule(entry)) {
    const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    const isType = symbol.flags & ts.SymbolFlags.Type;
    const type = isType ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol);
    yield* typeFacts(type, `type ${exported.name}`, []);
  }
}

/** Every path into a JSON value. An array's items share one. */
export function keyPaths(value, path) {
  if (typeof value !== 'object' || value === null) return [path];
  const step = (key) => (Array.isArray(value) ? `${path}[]` : `${path}.${key}`);
  return [path, ...Object.entries(value).flatMap(([key, inner]) => keyPaths(inner, step(key)))];
}
