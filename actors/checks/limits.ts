/** The limits that docs/limits.md lists. */

export const MAX_KEY_BYTES = 1024;
/** For a map key or a timer tag. With an actor key it still fits the 1,978 bytes of an LMDB key. */
export const MAX_NAME_BYTES = 512;
export const MAX_VALUE_BYTES = 16 * 2 ** 20;
export const MAX_DEPTH = 256;
/** The range of `Date`, on either side of 1970. */
export const MAX_TIMESTAMP = 8.64e15;
export const MAX_KEPT_LETTER_BYTES = 64 * 2 ** 20;
/** For mail from actors, and separately for mail from the host. */
export const MAX_QUEUED_BYTES = 2 ** 30;
/** Steps and asks in one turn. */
export const MAX_CALLS = 10_000;
