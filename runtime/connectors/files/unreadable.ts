/** What the readers throw for bad input. */

/** Why a value or a record cannot be read. Not an `Error`: a stack for each bad record would only cost time. */
export class Unreadable {
  constructor(readonly reason: string) {}
}
