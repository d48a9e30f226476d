/** The kinds of flag that a command can declare, and how each reads its text. */
import { durationMs } from '../../../actors/checks/duration.js';
import { show } from '../../../actors/checks/errors.js';
import { usageError } from './exit-status.js';

export interface Flag<T = unknown> {
  /** What the help calls its value. A switch has none. */
  readonly value?: string;
  readonly help: string;
  /** Called each time that the flag is given, with what the last call returned. `flag` is as typed: `--cache-mb`. */
  read(text: string, flag: string, previous: T | undefined): T;
}

/** By camel-case name: `cacheMb` is typed as `--cache-mb`. */
export type Flags = Record<string, Flag>;
/** A flag that was not given is missing. */
export type FlagValues<F extends Flags> = { readonly [Name in keyof F]?: F[Name] extends Flag<infer T> ? T : never };

export function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

export function badValue(flag: string, expected: string, text: string): Error {
  return usageError(`${flag} takes ${expected}, but was given ${show(text)}.`);
}

export function toggle(help: string): Flag<boolean> {
  return { help, read: () => true };
}

/** Any text but the empty one, which is what an unset shell variable gives. */
export function text(value: string, help: string): Flag<string> {
  return {
    value,
    help,
    read(given, flag) {
      if (given === '') throw usageError(`${flag} was given an empty value. Write ${flag} ${value}.`);
      return given;
    },
  };
}

export function integer(value: string, help: string, min: number, max = Number.MAX_SAFE_INTEGER): Flag<number> {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  return {
    value,
    help,
    read(given, flag) {
      if (/^\d+$/.test(given) && Number(given) >= min && Number(given) <= max) return Number(given);
      throw badValue(flag, `a whole number ${range}`, given);
    },
  };
}

export function positive(value: string, help: string): Flag<number> {
  return {
    value,
    help,
    read(given, flag) {
      if (Number(given) > 0 && Number.isFinite(Number(given))) return Number(given);
      throw badValue(flag, 'a number above 0', given);
    },
  };
}

export function choice<const T extends string>(choices: readonly T[], help: string): Flag<T> {
  return {
    value: choices.join('|'),
    help,
    read(given, flag) {
      if (choices.includes(given as T)) return given as T;
      throw badValue(flag, choices.join(' or '), given);
    },
  };
}

/** In milliseconds, as is a bare number. */
export function duration(help: string, minMs = 0): Flag<number> {
  return {
    value: 'TIME',
    help,
    read(given, flag) {
      try {
        return durationMs(flag, /^\d+$/.test(given) ? Number(given) : given, minMs);
      } catch {
        throw badValue(flag, `a duration${minMs > 0 ? ` of at least ${minMs}ms` : ''}, such as 250ms, 5s or 2h`, given);
      }
    },
  };
}

/** Values with commas between them. */
export function listOf<T>(item: Flag<T>): Flag<T[]> {
  return {
    value: `${item.value},...`,
    help: item.help,
    read: (given, flag) => given.split(',').map((part) => item.read(part.trim(), flag, undefined)),
  };
}

/** It may be given many times. */
export function pairs(help: string): Flag<Record<string, string>> {
  return {
    value: 'NAME=VALUE',
    help,
    read(given, flag, previous) {
      const at = given.indexOf('=');
      if (at < 1) throw badValue(flag, 'NAME=VALUE', given);
      return { ...previous, [given.slice(0, at)]: given.slice(at + 1) };
    },
  };
}
