/** Generates the code with which `Copier` copies plain objects and arrays. */
import { MAX_DEPTH } from '../../../actors/checks/limits.js';
import { generate } from '../generate.js';
import { type Generator, literalOf, Site, sitesFor, TAKE_ITEMS, takeFields } from '../shapes.js';

/** From this length on, V8 makes a substring a view that keeps all of its parent alive. */
export const MIN_VIEW_CHARS = 13;

export type CopyCode = (value: object, old: unknown, depth: number) => object | undefined;
export type CopySite = Site<CopyCode>;

/** What generated code calls. */
export interface PartCopier {
  leastBytes: number;
  /** Adds to `leastBytes`, and throws if the value is too large. */
  spend(bytes: number): void;
  copy(value: unknown, old: unknown, depth: number, site: CopySite): unknown;
  copyObject(value: object, old: unknown, depth: number, site: CopySite): unknown;
}

export function copyGenerator(copier: PartCopier, detachesTexts: boolean): Generator<CopyCode> {
  // Adding 0 makes 0 of -0, as encoding does.
  const copyPart = (part: string, step: string, site: string): string => `
    if (typeof ${part} === 'number') ${part} += 0;
    else if (typeof ${part} === 'string'${detachesTexts ? ` && ${part}.length < ${MIN_VIEW_CHARS}` : ''}) chars += ${part}.length;
    else if (typeof ${part} !== 'boolean' && ${part} !== null && ${part} !== undefined) {
      const before = typeof old === 'object' && old !== null ? old[${step}] : undefined;
      if (typeof ${part} !== 'object') ${part} = copier.copy(${part}, before, depth + 1, ${site});
      else if (${part} !== before) {
        ${part} = ${site}.code?.(${part}, before, depth + 1) ?? copier.copyObject(${part}, before, depth + 1, ${site});
      }
    }`;
  return {
    sightings: 8,
    forFields: (names) =>
      generate(
        { copier, ...sitesFor(names) },
        `return function copyFields(value, old, depth) {
          if (depth >= ${MAX_DEPTH}) return;
          ${takeFields(names)}
          copier.spend(${names.reduce((bytes, name) => bytes + name.length + 2, 0)});
          let chars = 0;
          ${names.map((name, field) => copyPart(`field${field}`, JSON.stringify(name), `site${field}`)).join('\n')}
          copier.leastBytes += chars;
          return ${literalOf(names)};
        };`,
      ),
    // Spreading gives an array without spare room, and with undefined for each hole.
    forItems: (serial) =>
      generate(
        { copier, site: new Site() },
        `return function copyItems${serial}(value, old, depth) {
          if (depth >= ${MAX_DEPTH}) return;
          ${TAKE_ITEMS}
          copier.spend(length);
          const copy = [...value];
          let chars = 0;
          for (let index = 0; index < length; index++) {
            let item = copy[index];
            if (typeof item === 'number' && item !== 0) continue;
            ${copyPart('item', 'index', 'site')}
            copy[index] = item;
          }
          copier.leastBytes += chars;
          return copy;
        };`,
      ),
  };
}
