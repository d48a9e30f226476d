/** Tells the host, which keeps the dead letters, what a thread adds to them and removes. */
import type { FullLetter } from '../../actors/output.js';
import { ByteWriter } from '../codec/bytes.js';
import { Envelope, Kind } from '../transport/frame.js';
import type { Participant } from './participant.js';

/**
 * The target of a frame of kind `deadLetter` for the host. The first two report a letter that nothing consumes. The
 * timestamp of the others is the thread's epoch, which says what checkpoints they belong to.
 */
export const LetterNews = { report: 0, reportFiled: 1, keep: 2, forgetKey: 3 } as const;

export class LetterPost {
  private readonly envelope = new Envelope();

  constructor(private readonly participant: Participant) {}

  /** The frame holds two stored values: the letter without its message, and the message. */
  keep({ message, ...head }: FullLetter, epoch: number): void {
    const { mailer, mesh, codec, traits } = this.participant;
    if (traits.keepLettersMs === 0) return;
    const writer = new ByteWriter(2048);
    codec.stored.write(writer, head, 'letter', 0, Infinity);
    codec.stored.write(writer, message, 'message', 0, Infinity);
    mailer.postBytes(mesh.host, Kind.deadLetter, LetterNews.keep, writer.written(), this.envelope.set(epoch, 0, 0));
  }

  forgetKey(actor: string, key: string, epoch: number): void {
    const { mailer, mesh } = this.participant;
    mailer.post(mesh.host, Kind.deadLetter, LetterNews.forgetKey, [actor, key], this.envelope.set(epoch, 0, 0));
  }
}
