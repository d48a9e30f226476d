/** Generates the code with which `Packer` writes plain objects and arrays. The names of fields become constant words. */
import { ByteWriter } from '../../bytes.js';
import { generate } from '../../generate.js';
import { type Generator, Site, sitesFor, TAKE_ITEMS, takeFields } from '../../shapes.js';
import { isAwkwardName } from '../storable.js';
import { TAG } from '../tagged.js';
import { MAX_NUMBER_BYTES, packArrayHead, packMapHead, packText, putNumber } from './message-pack.js';

/** Both lie far within the limits on values, so that what is packed directly needs no other check. */
export const MAX_DIRECT_DEPTH = 32;
export const MAX_DIRECT_BYTES = 2 ** 18;

/** False if it has given up on a part of its value. */
export type PackCode = (writer: ByteWriter, value: object, depth: number) => boolean | undefined;
export type PackSite = Site<PackCode>;

/** What generated code calls. */
export interface PartPacker {
  readonly isTagged: boolean;
  /** How far the writer may get. */
  readonly end: number;
  pack(writer: ByteWriter, value: unknown, depth: number, site: PackSite): boolean;
  packObject(writer: ByteWriter, value: object, depth: number, site: PackSite): boolean;
}

export function packGenerator(packer: PartPacker): Generator<PackCode> {
  return {
    sightings: 8,
    forFields: (names) => generateForFields(packer, names),
    forItems: (serial) => generateForItems(packer, serial),
  };
}

export function packFieldsHead(writer: ByteWriter, count: number, isTagged: boolean): void {
  if (isTagged) packTaggedHead(writer, TAG.plain, 2 * count);
  else packMapHead(writer, count);
}

export function packItemsHead(writer: ByteWriter, length: number, isTagged: boolean): void {
  if (isTagged) packTaggedHead(writer, TAG.array, length);
  else packArrayHead(writer, length);
}

export function packTaggedHead(writer: ByteWriter, tag: number, parts: number): void {
  packArrayHead(writer, 1 + parts);
  writer.uint8(tag);
}

function generateForFields(packer: PartPacker, names: readonly string[]): PackCode | undefined {
  const constants = new ByteWriter(256);
  packFieldsHead(constants, names.length, packer.isTagged);
  // The last word of a name may reach past it.
  const room = names.reduce((bytes, name) => bytes + 3 + 3 * name.length + MAX_NUMBER_BYTES, 8);
  const steps: string[] = [];
  for (const [field, name] of names.entries()) {
    if (isAwkwardName(name) || !packText(constants, name)) return undefined;
    steps.push(flush(constants), packPart(`field${field}`, `site${field}`, `${room}`));
  }
  return generate(
    { packer, putNumber, ...sitesFor(names) },
    `return function packFields(writer, value, depth) {
      if (depth >= ${MAX_DIRECT_DEPTH} || writer.at > packer.end) return false;
      ${takeFields(names)}
      writer.reserve(${room});
      let view = writer.view, at = writer.at;
      ${steps.join('\n')}
      ${flush(constants)}
      writer.at = at;
      return true;
    };`,
  );
}

function generateForItems(packer: PartPacker, serial: number): PackCode {
  return generate(
    { packer, putNumber, packItemsHead, site: new Site() },
    `return function packItems${serial}(writer, value, depth) {
      ${TAKE_ITEMS}
      if (depth >= ${MAX_DIRECT_DEPTH} || writer.at + length > packer.end) return false;
      packItemsHead(writer, length, ${packer.isTagged});
      for (let index = 0; index < length; index++) {
        const item = value[index];
        writer.reserve(${MAX_NUMBER_BYTES});
        let view = writer.view, at = writer.at;
        ${packPart('item', 'site', '0')}
        writer.at = at;
      }
      return true;
    };`,
  );
}

function packPart(part: string, site: string, room: string): string {
  return `
    if (typeof ${part} === 'number') at = putNumber(view, at, ${part});
    else {
      writer.at = at;
      const isPacked = typeof ${part} === 'object' && ${part} !== null
        ? (${site}.code?.(writer, ${part}, depth + 1) ?? packer.packObject(writer, ${part}, depth + 1, ${site}))
        : packer.pack(writer, ${part}, depth + 1, ${site});
      if (!isPacked) return false;
      writer.reserve(${room});
      view = writer.view; at = writer.at;
    }`;
}

/** Source that writes what `constants` holds, which it empties. */
function flush(constants: ByteWriter): string {
  const length = constants.at;
  constants.uint32(0);
  constants.at = 0;
  const stores = Array.from(
    { length: Math.ceil(length / 4) },
    (_, word) => `view.setInt32(at + ${4 * word}, ${constants.view.getInt32(4 * word, true)}, true);`,
  );
  return `${stores.join(' ')} at += ${length};`;
}
