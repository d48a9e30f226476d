/**
 * Generates the encoder and the decoder for one shape. Field names enter the code only as JSON strings.
 *
 *     SHAPED u8 | id u16 | two bits for the form of each field, in whole bytes | the fields
 */
import type { ByteReader, ByteWriter } from '../bytes.js';
import { generate } from '../generate.js';
import { Site } from '../shapes.js';
import type { CopySite } from '../stored/copy-code.js';

/** The first byte of a value on the wire. */
export const UNDEFINED = 0;
export const NULL = 1;
export const FALSE = 2;
export const TRUE = 3;
export const INT32 = 4;
export const FLOAT64 = 5;
export const SHORT_LATIN1 = 6;
export const UTF8 = 7;
export const ARRAY = 8;
export const SHAPED = 9;
export const STORED = 10;

/** How a field is written. */
const Form = {
  int32: 0,
  float64: 1,
  /** Not at all: it is a string equal to the key of its frame, as most messages have one. */
  key: 2,
  /** As any value, with a first byte of its own. */
  value: 3,
} as const;
const FORMS_AT = 3;
const FORMS_PER_BYTE = 4;

/** Reads values from a frame, which has a key. */
export interface WireReader extends ByteReader {
  key(): string;
}

/** Returns false, having written nothing, for an object of any other shape or class. */
export type ShapeEncoder = (writer: ByteWriter, value: object, key: string | undefined, depth: number) => boolean;
/** The reader stands at the value's first byte. */
export type ShapeDecoder = (reader: WireReader) => object;

/** Remembers the shape last seen at one place, since the next object there is most likely alike. */
export class ShapeSite {
  encode: ShapeEncoder = () => false;
  readonly copies: CopySite = new Site();
}

/** What generated code calls for the fields that it does not handle itself. */
export interface FieldCodec {
  readonly shortTexts: { read(reader: ByteReader): string };
  writeText(writer: ByteWriter, text: string): void;
  mayNest(writer: ByteWriter, value: unknown, depth: number): boolean;
  writeValue(writer: ByteWriter, value: unknown, site: ShapeSite, key: string | undefined, depth: number): void;
  read(reader: WireReader): unknown;
}

export function generateEncoder(id: number, names: readonly string[], codec: FieldCodec): ShapeEncoder {
  const formBytes = formBytesOf(names);
  const headBytes = FORMS_AT + formBytes.length;
  const roomFrom = (field: number): number => 8 * (names.length - field);
  const checks = names.map((name, field) => `case ${field}: if (name === ${JSON.stringify(name)}) continue; break;`);
  const writes = names.map((_, field) => {
    const mark = (form: number): string => `forms${byteOf(field)} |= ${form << shiftOf(field)};`;
    return `
    if (typeof field${field} === 'number') {
      if ((field${field} | 0) === field${field}) { view.setInt32(at, field${field}, true); at += 4; }
      else { ${mark(Form.float64)} view.setFloat64(at, field${field}, true); at += 8; }
    } else if (typeof field${field} === 'string' && key !== undefined && Object.is(field${field}, key)) {
      ${mark(Form.key)}
    } else {
      ${mark(Form.value)}
      writer.at = at;
      if (typeof field${field} === 'string') codec.writeText(writer, field${field});
      else if (!codec.mayNest(writer, field${field}, depth + 1) || !site${field}.encode(writer, field${field}, key, depth + 1)) {
        codec.writeValue(writer, field${field}, site${field}, key, depth + 1);
      }
      writer.reserve(${roomFrom(field + 1)});
      view = writer.view; at = writer.at;
    }`;
  });
  return generate(
    { codec, sites: names.map(() => new ShapeSite()) },
    `const [${names.map((_, field) => `site${field}`).join(', ')}] = sites;
    return function encodeShape(writer, value, key, depth) {
      let count = 0;
      for (const name in value) {
        switch (count++) { ${checks.join('\n')} }
        return false;
      }
      if (count !== ${names.length}) return false;
      ${names.map((name, field) => `const field${field} = value[${JSON.stringify(name)}];`).join('\n')}
      if (Object.getPrototypeOf(value) !== Object.prototype) return false;
      writer.reserve(${headBytes + roomFrom(0)});
      const start = writer.at;
      let view = writer.view, at = start + ${headBytes}, ${formBytes.map((byte) => `forms${byte} = 0`).join(', ')};
      ${writes.join('\n')}
      writer.at = at;
      view.setInt32(start, ${SHAPED | (id << 8)} | (forms0 << ${8 * FORMS_AT}), true);
      ${formBytes
        .slice(1)
        .map((byte) => `view.setUint8(start + ${FORMS_AT + byte}, forms${byte});`)
        .join('\n')}
      return true;
    };`,
  );
}

/**
 * The reader stands at a first value of the shape. Most others have the same forms, and get code without branches that
 * is small enough to be inlined.
 */
export function generateDecoder(names: readonly string[], codec: FieldCodec, first: ByteReader): ShapeDecoder {
  const formBytes = formBytesOf(names);
  const usual = formBytes.map((byte) => first.bytes[first.at + FORMS_AT + byte]);
  const literal = `{ ${names.map((name, field) => `${JSON.stringify(name)}: field${field}`).join(', ')} }`;
  const opening = `
    const view = reader.view;
    let at = reader.at;
    ${formBytes.map((byte) => `const forms${byte} = view.getUint8(at + ${FORMS_AT + byte});`).join('\n')}
    at += ${FORMS_AT + formBytes.length};`;
  const anyReads = names.map((_, field) => {
    const cases = Object.values(Form).map((form) => `case ${form}: ${readCode(field, form)} break;`);
    return `let field${field}; switch ((forms${byteOf(field)} >> ${shiftOf(field)}) & 3) { ${cases.join('\n')} }`;
  });
  const usualReads = names.map(
    (_, field) => `let field${field}; ${readCode(field, (usual[byteOf(field)] >> shiftOf(field)) & 3)}`,
  );
  return generate(
    { codec },
    `function decodeAnyForms(reader) {
      ${opening}
      ${anyReads.join('\n')}
      reader.at = at;
      return ${literal};
    }
    return function decodeShape(reader) {
      ${opening}
      if (${usual.map((forms, byte) => `forms${byte} !== ${forms}`).join(' || ')}) return decodeAnyForms(reader);
      ${usualReads.join('\n')}
      reader.at = at;
      return ${literal};
    };`,
  );
}

function readCode(field: number, form: number): string {
  if (form === Form.int32) return `field${field} = view.getInt32(at, true); at += 4;`;
  if (form === Form.float64) return `field${field} = view.getFloat64(at, true); at += 8;`;
  if (form === Form.key) return `field${field} = reader.key();`;
  return `
    if (view.getUint8(at) === ${SHORT_LATIN1}) { reader.at = at + 1; field${field} = codec.shortTexts.read(reader); }
    else { reader.at = at; field${field} = codec.read(reader); }
    at = reader.at;`;
}

/** The numbers of the bytes that hold forms. There is always one. */
function formBytesOf(names: readonly string[]): number[] {
  return Array.from({ length: Math.max(1, Math.ceil(names.length / FORMS_PER_BYTE)) }, (_, byte) => byte);
}

function byteOf(field: number): number {
  return Math.floor(field / FORMS_PER_BYTE);
}

function shiftOf(field: number): number {
  return 2 * (field % FORMS_PER_BYTE);
}
