// kubernetes-types is generated from the API's OpenAPI schema. This turns it back into JSON Schema.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Ajv } from 'ajv';
import ts from 'typescript';

const MODULES = ['apps/v1', 'core/v1', 'meta/v1', 'api/resource', 'runtime'];

function objectSchema(members) {
  const fields = members.filter(ts.isPropertySignature);
  const index = members.find(ts.isIndexSignatureDeclaration);
  return {
    type: 'object',
    properties: Object.fromEntries(fields.map(({ name, type }) => [name.text, schemaOf(type)])),
    required: fields.filter(({ questionToken }) => !questionToken).map(({ name }) => name.text),
    additionalProperties: index ? schemaOf(index.type) : false,
  };
}

function schemaOf(node) {
  if (ts.isInterfaceDeclaration(node) || ts.isTypeLiteralNode(node)) return objectSchema(node.members);
  if (ts.isTypeAliasDeclaration(node)) return schemaOf(node.type);
  if (ts.isUnionTypeNode(node)) return { anyOf: node.types.map(schemaOf) };
  if (ts.isLiteralTypeNode(node)) return { const: node.literal.text };
  if (ts.isArrayTypeNode(node)) return { type: 'array', items: schemaOf(node.elementType) };
  if (!ts.isTypeReferenceNode(node)) return { type: ts.tokenToString(node.kind) };
  if (node.typeName.text === 'Array') return { type: 'array', items: schemaOf(node.typeArguments[0]) };
  return { $ref: `#/definitions/${node.typeName.text}` };
}

const definitions = Object.fromEntries(
  MODULES.flatMap((name) => {
    const path = createRequire(import.meta.url).resolve(`kubernetes-types/${name}.d.ts`);
    return ts
      .createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest)
      .statements.filter((node) => ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node))
      .map((node) => [node.name.text, schemaOf(node)]);
  }),
);
const ajv = new Ajv({ validateSchema: false, inlineRefs: false }).addSchema({ definitions }, 'api');

/** What the schema has against an object: a wrong type, a missing field or an unknown one. */
export function schemaFaults(object) {
  const validate = ajv.getSchema(`api#/definitions/${object.kind}`);
  return validate(object) ? [] : validate.errors;
}
