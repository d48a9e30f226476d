/** Generates the code with which `Unpacker` reads plain objects. It compares their names with constant bytes. */
import { type ByteReader, ByteWriter } from '../../bytes.js';
import { generate } from '../../generate.js';
import { literalOf, type Site, sitesFor } from '../../shapes.js';
import { packText } from './message-pack.js';

export type Fields = Record<string, unknown>;
/** The reader stands after the head of a map. Gives undefined, having read nothing, if it has another size. */
export type UnpackCode = (reader: ByteReader, size: number) => Fields | undefined;
export type UnpackSite = Site<UnpackCode>;

/** What generated code calls. */
export interface PartUnpacker {
  unpack(reader: ByteReader, site: UnpackSite): unknown;
  /** Reads `count` more fields into those that were read so far. */
  unpackRest(reader: ByteReader, fields: Fields, count: number): Fields;
}

/** At a name that differs it hands over what it has, so no byte is read twice however deeply shapes alternate. */
export function generateUnpack(names: readonly string[], unpacker: PartUnpacker): UnpackCode | undefined {
  const steps: string[] = [];
  for (const [field, name] of names.entries()) {
    const packed = new ByteWriter(64);
    if (!packText(packed, name)) return undefined;
    steps.push(`
      at = reader.at;
      if (at + ${packed.at} > view.byteLength || ${differs(packed)}) {
        return unpacker.unpackRest(reader, ${literalOf(names.slice(0, field))}, ${names.length - field});
      }
      reader.at = at + ${packed.at};
      const field${field} = unpacker.unpack(reader, site${field});`);
  }
  return generate(
    { unpacker, ...sitesFor(names) },
    `return function unpackFields(reader, size) {
      if (size !== ${names.length}) return;
      const view = reader.view;
      let at;
      ${steps.join('\n')}
      return ${literalOf(names)};
    };`,
  );
}

function differs({ view, at: length }: ByteWriter): string {
  const tests: string[] = [];
  let offset = 0;
  for (; offset + 4 <= length; offset += 4)
    tests.push(`view.getInt32(at + ${offset}, true) !== ${view.getInt32(offset, true)}`);
  for (; offset < length; offset++) tests.push(`view.getUint8(at + ${offset}) !== ${view.getUint8(offset)}`);
  return tests.join(' || ');
}
