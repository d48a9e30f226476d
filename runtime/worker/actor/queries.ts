/** Answers `system.state` and `system.scan`. */
import { KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import { ByteWriter } from '../../codec/bytes.js';
import { recordError } from '../../codec/stored/error-record.js';
import { orderOf } from '../../state/keys/key-table.js';
import { visitPage } from '../../state/sweeps/key-walk.js';
import { Envelope, type Frame, Kind } from '../../transport/frame.js';
import type { ActorParts } from './actor-parts.js';
import { writeView } from '../../protocol/state-view.js';

/** The query's value says whether the state is wanted, or only word that the key's earlier mail is handled. */
export function answerStateQuery(actor: ActorParts, frame: Frame): void {
  if (actor.participant.codec.read(frame) === false) return answer(actor, frame, () => {});
  answer(actor, frame, (writer) => {
    const slot = actor.state.slotFor(frame);
    actor.state.within(slot, () => writeOpenRow(actor, writer));
  });
}

/** The answer is the order at which the page ends, the number of keys, and for each its order, its bytes and its view. */
export function answerScanQuery(actor: ActorParts, frame: Frame): void {
  const { state } = actor;
  const [from, count] = actor.participant.codec.read(frame) as [number, number];
  answer(actor, frame, (writer) => {
    let keys = 0;
    writer.float64(0);
    writer.uint32(0);
    const to = visitPage(state, from, count, (slot) =>
      state.within(slot, () => {
        if (!state.handles.holdsState()) return;
        const { hash, bytes, keyAt, keyLength } = state.table.keyOf(slot);
        writer.uint32(orderOf(hash, state.backing?.seed ?? state.settings.seed));
        writer.sized(bytes, keyAt, keyAt + keyLength);
        writeOpenRow(actor, writer);
        keys++;
      }),
    );
    writer.view.setFloat64(0, to, true);
    writer.view.setUint32(8, keys, true);
  });
}

function writeOpenRow({ state, spec, participant }: ActorParts, writer: ByteWriter): void {
  try {
    writeView(writer, spec, state.handles.view(), participant.codec.stored);
  } catch (cause) {
    const message = `The state of key ${show(state.table.textOf(state.slot))} in actor ${show(spec.name)} cannot be read: ${messageOf(cause)}`;
    throw new KeyloomError((cause as KeyloomError)?.code ?? 'NOT_STORABLE', message, { cause });
  }
}

function answer({ participant, time }: ActorParts, { callId }: Frame, write: (writer: ByteWriter) => void): void {
  const { mailer, mesh, codec } = participant;
  const envelope = new Envelope().set(NaN, 0, 0, callId);
  const writer = new ByteWriter(256);
  time.turnNow = NaN;
  try {
    write(writer);
  } catch (error) {
    return mailer.post(mesh.host, Kind.reply, 1, recordError(error, codec.stored), envelope);
  }
  mailer.postBytes(mesh.host, Kind.view, 0, writer.written(), envelope);
}
