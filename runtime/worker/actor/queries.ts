/** Answers `system.state` and `system.scan`. */
import type { ActorSpec } from '../../../actors/actor.js';
import { KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import { ByteWriter } from '../../codec/bytes.js';
import { recordError } from '../../codec/stored/error-record.js';
import { type Wanted, writeView } from '../../protocol/state-view.js';
import type { Participant } from '../../routing/participant.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { orderOf } from '../../state/keys/key-table.js';
import { mendOpenRow } from '../../state/records/mend.js';
import { visitPage } from '../../state/sweeps/key-walk.js';
import { Envelope, type Frame, Kind } from '../../transport/frame.js';
import type { ActorTime } from './actor-time.js';
import { shownTimers } from './shown-timers.js';

export class Queries {
  constructor(
    private readonly spec: ActorSpec,
    private readonly state: KeyedState,
    private readonly time: ActorTime,
    private readonly participant: Participant,
  ) {}

  answerState(frame: Frame): void {
    const { state } = this;
    const { codec } = this.participant;
    const wanted = codec.read(frame) as Wanted;
    if (wanted === 'receipt') return this.answer(frame, () => {});
    this.answer(frame, (writer) =>
      this.look(state.slotFor(frame), () => {
        this.writeOpenRow(writer);
        if (wanted === 'state and timers') codec.stored.write(writer, shownTimers(state.timers, state.slot), 'timers');
      }),
    );
  }

  /** The answer is the order at which the page ends, the number of keys, and for each its order, its bytes and its view. */
  answerScan(frame: Frame): void {
    const { state } = this;
    const [from, count] = this.participant.codec.read(frame) as [number, number];
    this.answer(frame, (writer) => {
      let keys = 0;
      writer.float64(0);
      writer.uint32(0);
      const to = visitPage(state, from, count, (slot) =>
        this.look(slot, () => {
          if (!state.handles.holdsState()) return;
          const { hash, bytes, keyAt, keyLength } = state.table.keyOf(slot);
          writer.uint32(orderOf(hash, state.backing?.seed ?? state.settings.seed));
          writer.sized(bytes, keyAt, keyAt + keyLength);
          this.writeOpenRow(writer);
          keys++;
        }),
      );
      writer.view.setFloat64(0, to, true);
      writer.view.setUint32(8, keys, true);
    });
  }

  /** Where writes are not checked, an app may hold what cannot be stored, and looking must not take that away. */
  private look(slot: number, work: () => void): void {
    const { state } = this;
    state.enter(slot);
    try {
      work();
    } finally {
      if (state.settings.checksWrites) state.commit();
      else state.rollback();
    }
  }

  private writeOpenRow(writer: ByteWriter): void {
    const { state, spec, participant } = this;
    const start = writer.at;
    const write = (): void => writeView(writer, spec, state.handles.view(), participant.codec.stored);
    try {
      try {
        write();
      } catch (error) {
        if (!mendOpenRow(state)) throw error;
        writer.at = start;
        write();
      }
    } catch (cause) {
      const message = `The state of key ${show(state.table.textOf(state.slot))} in actor ${show(spec.name)} cannot be read: ${messageOf(cause)}`;
      throw new KeyloomError((cause as KeyloomError)?.code ?? 'NOT_STORABLE', message, { cause });
    }
  }

  private answer({ callId }: Frame, write: (writer: ByteWriter) => void): void {
    const { mailer, mesh, codec } = this.participant;
    const envelope = new Envelope().set(NaN, 0, 0, callId);
    const writer = new ByteWriter(256);
    this.time.forgetNow();
    try {
      write(writer);
    } catch (error) {
      return mailer.post(mesh.host, Kind.reply, 1, recordError(error, codec.stored), envelope);
    }
    mailer.postBytes(mesh.host, Kind.view, 0, writer.written(), envelope);
  }
}
