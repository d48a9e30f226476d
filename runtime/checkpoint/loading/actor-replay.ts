/** Applies the stored records of one actor to its state. */
import type { ByteReader } from '../../codec/bytes.js';
import type { StoredCodec } from '../../codec/stored/stored-codec.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { RecordReader, type StoredColumn } from '../../state/records/record-reader.js';
import { RecordWriter } from '../../state/records/record-writer.js';
import type { CatalogActor } from '../log/format.js';

export class ActorReplay {
  private readonly records: RecordReader;
  private readonly passer: RecordReader;
  private readonly writer: RecordWriter | undefined;

  /** `state` is undefined if the app no longer has the actor. */
  constructor(
    readonly stored: CatalogActor,
    readonly state: KeyedState | undefined,
    codec: StoredCodec,
  ) {
    this.records = new RecordReader(state, storedColumns(stored, state), codec);
    this.passer = new RecordReader(undefined, storedColumns(stored, undefined), codec);
    this.writer = state && new RecordWriter(state);
  }

  /** Reads up to the end of a record, and applies nothing. */
  pass(reader: ByteReader): void {
    this.passer.apply(reader);
  }

  /** The slot is given back if the key then holds nothing. */
  apply(slot: number, reader: ByteReader): void {
    const state = this.state!;
    state.pin(slot);
    state.within(slot, () => this.records.apply(reader));
    if (state.log) {
      this.writer!.markCollectionsLogged(slot);
      state.markLogged(slot);
    }
    state.unpin(slot);
  }
}

function storedColumns({ keyed }: CatalogActor, state: KeyedState | undefined): StoredColumn[] {
  return keyed.map(({ name, stamps }) => {
    const column = state?.columns.find((candidate) => candidate.name === name);
    const expiry = column?.expiry;
    return {
      column,
      hasStamps: stamps !== null,
      newStamp: expiry && expiry.spec.time !== stamps ? expiry.now : undefined,
    };
  });
}
