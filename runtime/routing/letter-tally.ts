/** Counts the dead letters of one thread by where they arose, and keeps notes of the latest. */
import type { Graph } from '../../actors/graph.js';
import type { DeadLetter, DeadLetterNote } from '../../actors/output.js';
import { noteOf, RECENT_DEAD_LETTERS } from './dead-letter.js';

/** What a letter's `from` names. An actor and a source may have the same name. */
export type LetterOrigin = 'actor' | 'source' | 'output';

export class LetterTally {
  readonly byActor: number[];
  readonly bySource: number[];
  /** Those from a flow of dead letters, and restored ones whose actor or source the app no longer has. */
  others = 0;
  private readonly notes: DeadLetterNote[] = [];

  constructor(private readonly graph: Graph) {
    this.byActor = graph.actors.all.map(() => 0);
    this.bySource = graph.sources.all.map(() => 0);
  }

  count(letter: DeadLetter, from: LetterOrigin): void {
    const index = from === 'output' ? -1 : this.graph[`${from}s`].indexOf(letter.from);
    if (index < 0) this.others++;
    else (from === 'actor' ? this.byActor : this.bySource)[index]++;
    if (this.notes.push(noteOf(letter)) > RECENT_DEAD_LETTERS) this.notes.shift();
  }

  /** The latest of those since the last call. */
  takeNotes(): DeadLetterNote[] {
    return this.notes.splice(0);
  }
}
