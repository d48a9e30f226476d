/** Reads the fields of a line, or of an object in it. Each method throws an error that names the field and what it takes. */
import { show } from '../../../../actors/checks/errors.js';
import { MAX_TIMESTAMP } from '../../../../actors/checks/limits.js';
import { badLine } from './bad-line.js';
import { A_TIME_AS_TEXT, mustBe, timeIn } from './json-value.js';

export class Fields {
  private readonly json: Readonly<Record<string, unknown>>;

  /** It refuses any field but the `known` ones, so that a typo is never ignored. `path` is empty for a whole line. */
  constructor(
    json: unknown,
    known: readonly string[],
    private readonly path = '',
  ) {
    this.json = objectIn(json, path);
    const unknown = Object.keys(this.json).find((name) => !known.includes(name));
    if (unknown !== undefined)
      throw badLine(`${path || 'This kind of line'} has no field ${show(unknown)}. It takes: ${known.join(', ')}.`);
  }

  has(name: string): boolean {
    return this.json[name] !== undefined;
  }

  /** As JSON has it. */
  raw(name: string): unknown {
    if (this.has(name)) return this.json[name];
    throw badLine(`${this.pathOf(name)} is missing.`);
  }

  text(name: string): string {
    return this.checked(name, 'text', (value) => typeof value === 'string');
  }

  /** False if it is missing. */
  flag(name: string): boolean {
    return this.has(name) && this.checked(name, 'true or false', (value) => typeof value === 'boolean');
  }

  integer(name: string, min: number, max = Number.MAX_SAFE_INTEGER): number {
    const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
    const fits = (value: unknown): boolean => Number.isInteger(value) && Number(value) >= min && Number(value) <= max;
    return this.checked(name, `a whole number ${range}`, fits);
  }

  choice<const T extends string>(name: string, choices: readonly T[]): T {
    return this.checked(name, choices.map(show).join(' or '), (value) => choices.includes(value as T));
  }

  timestamp(name: string): number {
    const time = timeOf(this.json[name], this.pathOf(name));
    if (Number.isInteger(time) && Math.abs(time) <= MAX_TIMESTAMP) return time;
    throw mustBe(this.pathOf(name), 'whole epoch milliseconds within the range of Date', this.json[name]);
  }

  /** -Infinity if it is missing or null. */
  watermark(name: string): number {
    return timeOf(this.json[name] ?? null, this.pathOf(name));
  }

  /** Empty if it is missing. */
  object(name: string): Readonly<Record<string, unknown>> {
    return this.has(name) ? objectIn(this.json[name], this.pathOf(name)) : {};
  }

  /** The objects of an array, each with the `known` fields. Empty if it is missing. */
  each(name: string, known: readonly string[]): Fields[] {
    const items = this.has(name) ? this.checked<unknown[]>(name, 'an array', Array.isArray) : [];
    return items.map((item, at) => new Fields(item, known, `${this.pathOf(name)}[${at}]`));
  }

  pathOf(name: string): string {
    return this.path === '' ? name : `${this.path}.${name}`;
  }

  private checked<T>(name: string, expected: string, fits: (value: unknown) => boolean): T {
    if (fits(this.json[name])) return this.json[name] as T;
    throw mustBe(this.pathOf(name), expected, this.json[name]);
  }
}

/** Null stands for a time before all others. */
export function timeOf(json: unknown, path: string): number {
  const time = typeof json === 'string' ? timeIn(json) : json === null ? -Infinity : json;
  if (typeof time === 'number') return time;
  throw mustBe(path, `epoch milliseconds, or ${A_TIME_AS_TEXT}`, json);
}

export function isJsonObject(json: unknown): json is Record<string, unknown> {
  return typeof json === 'object' && json !== null && !Array.isArray(json);
}

function objectIn(json: unknown, path: string): Record<string, unknown> {
  if (isJsonObject(json)) return json;
  throw mustBe(path, 'an object', json);
}
