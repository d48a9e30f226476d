/** `JSON.parse`, except that it refuses what that would change in silence: a name that comes twice, and a number that does not fit. */
import { messageOf, show } from '../../../../actors/checks/errors.js';
import { badLine } from './bad-line.js';

const NUMBER = /-?\d+(\.\d+)?([eE][+-]?\d+)?/y;
const COLON = /\s*:/y;

/** `text` begins with a brace. */
export function parseExactly(text: string): object {
  let parsed: object;
  try {
    parsed = JSON.parse(text) as object;
  } catch (error) {
    // Python's json module writes these.
    const hint = /[:,[]\s*(NaN|-?Infinity)\s*[,\]}]/.exec(text);
    throw badLine(
      `It is not valid JSON: ${messageOf(error)}.${hint ? ` Write ${hint[1]} as {"$number":"${hint[1]}"}.` : ''}`,
    );
  }
  if (!isWrittenAs(parsed, text)) checkTokens(text);
  return parsed;
}

/** Where the string that opens at `start` closes, or the end of the text. */
export function endOfString(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
  return at;
}

/** True of nearly every line that no one has edited, and far quicker than a look at each token. */
function isWrittenAs(parsed: object, text: string): boolean {
  try {
    return JSON.stringify(parsed) === text;
  } catch {
    // It is too deep for the stack. Reading its values will say so.
    return false;
  }
}

function checkTokens(text: string): void {
  const objects: Set<string>[] = [];
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '{') objects.push(new Set());
    else if (char === '}') objects.pop();
    else if (char === '"') {
      const start = at;
      COLON.lastIndex = (at = endOfString(text, at)) + 1;
      if (COLON.test(text)) checkName(JSON.parse(text.slice(start, at + 1)) as string, objects.at(-1)!);
    } else if (char === '-' || (char >= '0' && char <= '9')) {
      NUMBER.lastIndex = at;
      const [token, fraction, exponent] = NUMBER.exec(text)!;
      checkNumber(token, fraction === undefined && exponent === undefined);
      at += token.length - 1;
    }
  }
}

function checkName(name: string, earlier: Set<string>): void {
  if (earlier.has(name)) throw badLine(`One object has the name ${show(name)} twice. Remove one.`);
  earlier.add(name);
}

function checkNumber(token: string, isWhole: boolean): void {
  const number = Number(token);
  if (!Number.isFinite(number)) throw badLine(`The number ${token} is too large. Write it as text, or as a $bigint.`);
  if (!isWhole || Number.isSafeInteger(number) || String(number) === token || BigInt(number) === BigInt(token)) return;
  throw badLine(`The number ${token} would be rounded to ${number}. Write "${token}", or {"$bigint":"${token}"}.`);
}
