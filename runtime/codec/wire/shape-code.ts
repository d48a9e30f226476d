/**
 * Generates the encoder and the decoder for one shape, and the encoder for the arrays of one site.
 *
 *     SHAPED u8 | id u16 | two bits for the form of each field, in whole bytes | the fields
 *     ARRAY, INT32S or FLOAT64S u8 | length varint | the items
 */
import type { ByteReader, ByteWriter } from '../bytes.js';
import { generate } from '../generate.js';
import { literalOf, Site, sitesFor, TAKE_ITEMS, takeFields } from '../shapes.js';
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
export const ASCII = 11;
export const DATE = 12;
export const INT64 = 13;
export const INT32S = 14;
export const FLOAT64S = 15;

/** Deeper values go to the stored encoding, which finds cycles and enforces the limit on nesting. */
export const MAX_DIRECT_DEPTH = 32;
/** Longer arrays go to the stored encoding, which is more compact and gives up early on a huge one. */
export const MAX_DIRECT_ITEMS = 2 ** 20;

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

/** Gives undefined, having written nothing, for a value that is not its own or that lies past a limit. */
export type ShapeEncoder = (
  writer: ByteWriter,
  value: object,
  key: string | undefined,
  depth: number,
) => true | undefined;
/** The reader stands at the value's first byte. */
export type ShapeDecoder = (reader: WireReader) => object;
export type EncoderSite = Site<ShapeEncoder>;

/** A place from which messages are sent. */
export class ShapeSite extends Site<ShapeEncoder> {
  readonly copies: CopySite = new Site();
}

/** What generated code calls for the fields that it does not handle itself. */
export interface FieldCodec {
  readonly shortTexts: { read(reader: ByteReader): string };
  readonly decoders: readonly (ShapeDecoder | undefined)[];
  /** How far the writer may get. */
  readonly end: number;
  writeText(writer: ByteWriter, text: string): void;
  writeValue(writer: ByteWriter, value: unknown, site: EncoderSite, key: string | undefined, depth: number): void;
  readUnshaped(reader: WireReader): unknown;
  addDecoder(reader: WireReader): ShapeDecoder;
}

const WITHIN_LIMITS = `if (depth >= ${MAX_DIRECT_DEPTH} || writer.at > codec.end) return;`;

export function generateEncoder(id: number, names: readonly string[], codec: FieldCodec): ShapeEncoder {
  const formBytes = formBytesOf(names);
  const headBytes = FORMS_AT + formBytes.length;
  const roomFrom = (field: number): number => 8 * (names.length - field);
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
      ${writePart(`field${field}`, `site${field}`)}
      writer.reserve(${roomFrom(field + 1)});
      view = writer.view; at = writer.at;
    }`;
  });
  return generate(
    { codec, ...sitesFor(names) },
    `return function encodeShape(writer, value, key, depth) {
      ${WITHIN_LIMITS}
      ${takeFields(names)}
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

/** An array of nothing but numbers has them side by side, and comes back with them unboxed. */
export function generateItemsEncoder(serial: number, codec: FieldCodec): ShapeEncoder {
  return generate(
    { codec, site: new Site() },
    `return function encodeItems${serial}(writer, value, key, depth) {
      ${WITHIN_LIMITS}
      ${TAKE_ITEMS}
      if (length > ${MAX_DIRECT_ITEMS}) return;
      let tag = length === 0 ? ${ARRAY} : ${INT32S};
      for (let index = 0; index < length && tag !== ${ARRAY}; index++) {
        const item = value[index];
        if (typeof item !== 'number') tag = ${ARRAY};
        else if ((item | 0) !== item) tag = ${FLOAT64S};
      }
      writer.uint8(tag);
      writer.varint(length);
      if (tag === ${ARRAY}) {
        for (let index = 0; index < length; index++) {
          const item = value[index];
          ${writePart('item', 'site')}
        }
        return true;
      }
      const bytes = (tag === ${INT32S} ? 4 : 8) * length;
      writer.reserve(bytes);
      const { view, at } = writer;
      if (tag === ${INT32S}) for (let index = 0; index < length; index++) view.setInt32(at + 4 * index, value[index], true);
      else for (let index = 0; index < length; index++) view.setFloat64(at + 8 * index, value[index] + 0, true);
      writer.at = at + bytes;
      return true;
    };`,
  );
}

function writePart(part: string, site: string): string {
  return `
    if (typeof ${part} === 'string') codec.writeText(writer, ${part});
    else if (typeof ${part} !== 'object' || ${part} === null || ${site}.code?.(writer, ${part}, key, depth + 1) === undefined) {
      codec.writeValue(writer, ${part}, ${site}, key, depth + 1);
    }`;
}

/**
 * The reader stands at a first value of the shape. Most others have the same forms, and get code without branches that
 * is small enough to be inlined.
 */
export function generateDecoder(names: readonly string[], codec: FieldCodec, first: ByteReader): ShapeDecoder {
  const formBytes = formBytesOf(names);
  const usual = formBytes.map((byte) => first.bytes[first.at + FORMS_AT + byte]);
  const literal = literalOf(names);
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
    { codec, decoders: codec.decoders, shortTexts: codec.shortTexts },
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
  // Each field has a call of its own, which V8 can inline while it meets one shape.
  return `{
    const tag = view.getUint8(at);
    if (tag === ${SHORT_LATIN1}) { reader.at = at + 1; field${field} = shortTexts.read(reader); }
    else {
      reader.at = at;
      if (tag !== ${SHAPED}) field${field} = codec.readUnshaped(reader);
      else field${field} = (decoders[view.getUint16(at + 1, true)] ?? codec.addDecoder(reader))(reader);
    }
    at = reader.at;
  }`;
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
