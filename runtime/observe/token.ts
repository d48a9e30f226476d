/** The dashboard's token. It travels only in a header, so it reaches no address bar, and no message here repeats it. */
import { createHash, timingSafeEqual } from 'node:crypto';
import { KeyloomError } from '../../actors/checks/errors.js';

export function checkToken(token: unknown): string | undefined {
  if (token === undefined) return undefined;
  if (typeof token === 'string' && token !== '' && token === token.trim() && !/\p{Cc}/u.test(token)) return token;
  throw new KeyloomError(
    'BAD_OPTION',
    'dashboard.token must be a string that is not empty, and has no line break, other control character, or space at either end.',
  );
}

/** `authorization` may hold it as a bearer token, or as the password of any user. */
export function carriesToken(authorization: string | undefined, token: string): boolean {
  const [, scheme = '', credentials = ''] = /^(\w+) +(.+)$/.exec(authorization ?? '') ?? [];
  if (scheme.toLowerCase() === 'bearer') return isSame(Buffer.from(credentials, 'latin1'), token);
  if (scheme.toLowerCase() !== 'basic') return false;
  const pair = Buffer.from(credentials, 'base64');
  return isSame(pair.subarray(pair.indexOf(':') + 1), token);
}

/** Hashes have one length, so the time taken tells neither how long the token is nor how much of it was right. */
function isSame(given: Buffer, token: string): boolean {
  return timingSafeEqual(createHash('sha256').update(given).digest(), createHash('sha256').update(token).digest());
}
