/** Generates the encoder and the decoder for one shape. Field names enter the code only as JSON strings. */
import type { ByteReader, ByteWriter } from './bytes.js';
import { generate } from './generate.js';

/** The first byte of a value on the wire. */
export const UNDEFINED = 0;
export const NULL = 1;
export const FALSE = 2;
export const TRUE = 3;
export const INT32 = 4;
export const FLOAT64 = 5;
/** A string equal to the key of its frame, as most messages have one. */
export const KEY = 6;
export const SHORT_LATIN1 = 7;
export const UTF8 = 8;
export const ARRAY = 9;
export const SHAPED = 10;
export const STORED = 11;

/** Reads values from a frame, which has a key. */
export interface WireReader extends ByteReader {
  key(): string;
}

/** Returns false, having written nothing, for an object of any other shape or class. */
export type ShapeEncoder = (writer: ByteWriter, value: object, key: string | undefined, depth: number) => boolean;
export type ShapeDecoder = (reader: WireReader) => object;

/** Remembers the shape last seen at one place, since the next object there is most likely alike. */
export class ShapeSite {
  encode: ShapeEncoder = () => false;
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
  const roomFrom = (field: number): number => 3 + 9 * (names.length - field);
  const loads = names.map((name, field) => `const field${field} = value[${JSON.stringify(name)}];`);
  const writes = names.map(
    (_, field) => `
    if (typeof field${field} === 'number') {
      if ((field${field} | 0) === field${field}) {
        view.setUint8(at, ${INT32}); view.setInt32(at + 1, field${field}, true); at += 5;
      } else {
        view.setUint8(at, ${FLOAT64}); view.setFloat64(at + 1, field${field}, true); at += 9;
      }
    } else if (typeof field${field} === 'string' && field${field} === key) {
      view.setUint8(at++, ${KEY});
    } else {
      writer.at = at;
      if (typeof field${field} === 'string') codec.writeText(writer, field${field});
      else if (!codec.mayNest(writer, field${field}, depth + 1) || !site${field}.encode(writer, field${field}, key, depth + 1)) {
        codec.writeValue(writer, field${field}, site${field}, key, depth + 1);
      }
      writer.reserve(${roomFrom(field + 1)});
      view = writer.view; at = writer.at;
    }`,
  );
  // Names from JSON.parse are not interned. Those of an object are, and so compare by address.
  const interned = Object.keys(Object.fromEntries(names.map((name) => [name, 0])));
  return generate(
    { codec, names: interned, sites: names.map(() => new ShapeSite()) },
    `const [${names.map((_, field) => `site${field}`).join(', ')}] = sites;
    return function encodeShape(writer, value, key, depth) {
      let count = 0;
      for (const name in value) if (count === ${names.length} || name !== names[count++]) return false;
      if (count !== ${names.length}) return false;
      ${loads.join('\n')}
      if (Object.getPrototypeOf(value) !== Object.prototype) return false;
      writer.reserve(${roomFrom(0)});
      let view = writer.view, at = writer.at;
      view.setUint8(at, ${SHAPED}); view.setUint16(at + 1, ${id}, true); at += 3;
      ${writes.join('\n')}
      writer.at = at;
      return true;
    };`,
  );
}

export function generateDecoder(names: readonly string[], codec: FieldCodec): ShapeDecoder {
  const reads = names.map(
    (_, field) => `
    let field${field};
    tag = view.getUint8(at);
    if (tag === ${INT32}) { field${field} = view.getInt32(at + 1, true); at += 5; }
    else if (tag === ${FLOAT64}) { field${field} = view.getFloat64(at + 1, true); at += 9; }
    else if (tag === ${KEY}) { field${field} = reader.key(); at += 1; }
    else if (tag === ${SHORT_LATIN1}) { reader.at = at + 1; field${field} = shortTexts.read(reader); at = reader.at; }
    else { reader.at = at; field${field} = codec.read(reader); at = reader.at; }`,
  );
  const fields = names.map((name, field) => `${JSON.stringify(name)}: field${field}`);
  return generate(
    { codec, shortTexts: codec.shortTexts },
    `return function decodeShape(reader) {
      const view = reader.view;
      let at = reader.at, tag;
      ${reads.join('\n')}
      reader.at = at;
      return { ${fields.join(', ')} };
    };`,
  );
}
