/**
 * The messages of an actor with `order: 'event-time'` that wait for the watermark. They are keyed state like any other:
 * a map from timestamp to messages, with a timer for each timestamp. So they are checkpointed, and can live on disk.
 */
import { addressOf, type CommandTable } from '../../../actors/commands.js';
import { beginWaiting, readWaiting } from '../../checkpoint/log/waiting-message.js';
import { ByteWriter } from '../../codec/bytes.js';
import type { WireCodec } from '../../codec/wire/wire-codec.js';
import type { MapHandle } from '../../state/handles/map-handle.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { RELEASE_TAG, WAITING_MAIL } from '../../state/rows/column.js';
import { EVENT } from '../../time/timer-table.js';
import { beginFrame, endFrame, Envelope, Frame, Kind } from '../../transport/frame.js';

export { RELEASE_TAG };

export class WaitingMail {
  private readonly map: MapHandle;
  private readonly writer = new ByteWriter(1024);
  private readonly envelope = new Envelope();

  constructor(
    private readonly actor: number,
    private readonly state: KeyedState,
    private readonly codec: WireCodec,
    private readonly commands: CommandTable,
  ) {
    const { columns, handles } = state;
    this.map = handles.all[columns.findIndex(({ name }) => name === WAITING_MAIL)] as MapHandle;
  }

  /** Each message is an entry of its own, under `timestamp#n`. Under the timestamp itself are the first and next n. */
  add(frame: Frame, slot: number): void {
    const { state, writer, map } = this;
    const { timestamp } = frame;
    writer.discard(writer.at);
    beginWaiting(writer, frame.origin, this.commands.names[frame.command]);
    this.codec.transcode(frame, writer);
    state.within(slot, () => {
      const [first, end] = (map.get(timestamp) as [number, number] | undefined) ?? [0, 0];
      map.put(`${timestamp}#${end}`, Buffer.from(writer.written()));
      map.put(timestamp, [first, end + 1]);
      if (state.timers.add(slot, EVENT, timestamp, RELEASE_TAG)) state.touchTimers();
    });
  }

  /** The key's oldest message with that timestamp, as a frame. It goes on waiting until `removeFirst`. */
  first(slot: number, timestamp: number): Frame | undefined {
    const { state } = this;
    const stored = state.within(slot, () => {
      const range = this.map.get(timestamp) as [number, number] | undefined;
      return range && (this.map.get(`${timestamp}#${range[0]}`) as Buffer);
    });
    if (!stored) return undefined;
    const { origin, command, value } = readWaiting(stored);
    const address = addressOf(this.actor, this.commands.numberOf(command));
    const writer = new ByteWriter(0);
    beginFrame(writer, Kind.message, address, state.table.keyOf(slot), this.envelope.set(timestamp, 0, origin));
    this.codec.writeEncoded(writer, value);
    endFrame(writer, 0);
    const frame = new Frame().open(writer.written());
    frame.advance();
    return frame;
  }

  removeFirst(slot: number, timestamp: number): void {
    const { map } = this;
    this.state.within(slot, () => {
      const [first, end] = map.get(timestamp) as [number, number];
      map.remove(`${timestamp}#${first}`);
      if (first + 1 === end) map.remove(timestamp);
      else map.put(timestamp, [first + 1, end]);
    });
  }
}
