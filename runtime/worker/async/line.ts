/**
 * Things in the order in which they were added, each of which can leave in O(1). A `Set` that is added to and deleted
 * from at a high rate keeps making new tables, and each old one keeps what it held alive until a full collection.
 */

/** It stands in at most one line, which owns these fields. */
export interface InLine<T> {
  line: object | undefined;
  ahead: T | undefined;
  behind: T | undefined;
}

export class Line<T extends InLine<T>> {
  size = 0;
  first: T | undefined = undefined;
  private last: T | undefined = undefined;

  add(item: T): void {
    item.line = this;
    item.ahead = this.last;
    if (this.last) this.last.behind = item;
    else this.first = item;
    this.last = item;
    this.size++;
  }

  /** Returns whether it stood in this line. */
  delete(item: T): boolean {
    const { line, ahead, behind } = item;
    if (line !== this) return false;
    if (ahead) ahead.behind = behind;
    else this.first = behind;
    if (behind) behind.ahead = ahead;
    else this.last = ahead;
    item.line = item.ahead = item.behind = undefined;
    this.size--;
    return true;
  }
}
