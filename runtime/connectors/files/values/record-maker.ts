/** Makes records of one shape. An object literal is several times faster than setting fields by name, so one is generated. */

export type RecordMaker = (values: readonly unknown[]) => unknown;

const MAX_CACHED = 256;
/** Thousands of files with one header share one function, and with it one hidden class. */
const functions = new Map<string, unknown>();

export function recordMaker(names: readonly string[]): RecordMaker {
  const fields = names.map((name, i) => `${fieldName(name)}: values[${i}]`);
  return (
    compileMaker(`{ ${fields.join(', ')} }`) ??
    ((values) => Object.fromEntries(names.map((name, i) => [name, values[i]])))
  );
}

/** Each field is converted from the value at its place, or from undefined if that is -1. Undefined as `compileMaker` is. */
export function convertingMaker(
  columns: readonly { readonly name: string; readonly convert: (value: unknown) => unknown }[],
  places: readonly number[],
): RecordMaker | undefined {
  const fields = columns.map(
    ({ name }, i) =>
      `${fieldName(name)}: columns[${i}].convert(${places[i] < 0 ? 'undefined' : `values[${places[i]}]`})`,
  );
  const body = `return (values) => ({ ${fields.join(', ')} });`;
  return compileFunction<(given: typeof columns) => RecordMaker>('columns', body)?.(columns);
}

/** `literal` may use `values`. Undefined if Node was started with --disallow-code-generation-from-strings. */
export function compileMaker(literal: string): RecordMaker | undefined {
  return compileFunction<RecordMaker>('values', `return ${literal};`);
}

/** Undefined in the same case. A body must always come with the same parameters. */
export function compileFunction<F>(parameters: string, body: string): F | undefined {
  if (!functions.has(body)) {
    if (functions.size >= MAX_CACHED) functions.clear();
    try {
      functions.set(body, new Function(parameters, body));
    } catch {
      return undefined;
    }
  }
  return functions.get(body) as F;
}

/** Names enter the code only as JSON strings. Only in brackets is __proto__ a field like any other. */
function fieldName(name: string): string {
  return name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
}
