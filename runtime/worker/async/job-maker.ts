/** Picks what a key of an async actor handles next, and deals with what needs no turn. */
import type { Participant } from '../../routing/participant.js';
import { EVENT } from '../../time/timer-table.js';
import { Frame, isMessage, Kind } from '../../transport/frame.js';
import type { Firing } from '../actor/actor-timers.js';
import type { Queries } from '../actor/queries.js';
import { RELEASE_TAG } from '../actor/waiting-mail.js';
import { restoreRecord, type Subject } from './calls/stored-record.js';
import { Job, type JobSetting } from './job.js';
import type { DueTimer, Letter, Mailbox } from './mailbox.js';

const LETTER: Subject = { kind: 'letter' };

/** Is told of each letter and timer that has been dealt with. */
export interface Done {
  onLetter(mailbox: Mailbox, letter: Letter): void;
  onTimer(due: DueTimer): void;
}

export class JobMaker {
  constructor(
    private readonly setting: JobSetting,
    private readonly queries: Queries,
    private readonly participant: Participant,
    private readonly done: Done,
  ) {}

  /** Undefined if what was next has been dealt with. */
  next(mailbox: Mailbox): Job | undefined {
    const { subject } = mailbox;
    if (subject && subject.kind !== 'letter') return this.forResumed(mailbox, subject);
    const timer = subject ? undefined : mailbox.takeTimer();
    return timer ? this.forTimer(mailbox, timer) : this.forLetter(mailbox);
  }

  private forLetter(mailbox: Mailbox): Job | undefined {
    const letter = mailbox.letters.first!;
    const frame = new Frame().open(letter.bytes);
    frame.advance();
    const job = new Job(this.setting, mailbox, frame, undefined, letter.causes, () =>
      this.done.onLetter(mailbox, letter),
    );
    job.lateBy = letter.lateBy;
    job.watermark = letter.watermark;
    mailbox.subject = LETTER;
    if (frame.kind === Kind.message) return job;
    this.participant.causedBy(letter.causes);
    if (!isMessage(frame.kind)) this.queries.answerState(frame);
    else if (this.admit(job, frame)) return job;
    job.after();
    return undefined;
  }

  /** Returns whether a message with a ticket needs its turn. That goes on with the record of any that has failed. */
  private admit(job: Job, frame: Frame): boolean {
    const { tickets, failures } = this.setting.actor;
    const { mailbox } = job;
    const admission = (job.admission = mailbox.record ? tickets.read(frame) : tickets.admit(frame));
    if (!admission || mailbox.record) return admission !== undefined;
    const shared = frame.callId === 0 ? undefined : mailbox.sharedFailure(admission);
    if (shared) failures.refuse(frame, shared.error);
    else if (admission.turn !== undefined) {
      const stored = tickets.remembered.takeRecord(frame, admission.turn);
      mailbox.record = stored && restoreRecord(stored).record;
    }
    return !shared;
  }

  private forTimer(mailbox: Mailbox, due: DueTimer): Job | undefined {
    const { state, timers, waiting } = this.setting.actor;
    const { slot } = mailbox;
    // An earlier turn may have deleted it, or have set a timer that comes before it.
    const timer = state.timers.find(slot, due.domain, due.timestamp, due.tag);
    const isStillDue = timer !== 0 && state.timers.isTaken(timer);
    const isOvertaken = isStillDue && state.timers.queues[due.domain].hasOverdueBefore(slot, due.timestamp);
    const frame = isStillDue && !isOvertaken && due.domain === EVENT ? waiting?.first(slot, due.timestamp) : undefined;
    if (frame) return this.forWaiting(mailbox, frame, due.causes, () => mailbox.addTimer(due));
    if (isStillDue && !isOvertaken && due.tag !== RELEASE_TAG) {
      return this.forFiring(mailbox, due, due.causes, () => this.done.onTimer(due));
    }
    this.participant.causedBy(due.causes);
    if (isOvertaken) state.timers.putBack(timer);
    else if (isStillDue) state.within(slot, () => timers.remove(due));
    this.done.onTimer(due);
    return undefined;
  }

  /** It does not wait for the timer to come due again. If that does meanwhile, `forTimer` finds it gone. */
  private forResumed(mailbox: Mailbox, subject: Exclude<Subject, { kind: 'letter' }>): Job | undefined {
    const { state, waiting } = this.setting.actor;
    const { slot, resumedCauses: causes } = mailbox;
    const { timestamp } = subject;
    const after = (): void => this.participant.finish(causes);
    if (subject.kind === 'waiting') {
      const frame = waiting?.first(slot, timestamp);
      if (frame) return this.forWaiting(mailbox, frame, causes, after);
    } else if (state.timers.find(slot, subject.domain, timestamp, subject.tag ?? undefined) !== 0) {
      return this.forFiring(mailbox, { ...subject, tag: subject.tag ?? undefined, spins: 0 }, causes, after);
    }
    // It went with `allowDroppedState`.
    state.setLent(slot, false);
    after();
    return undefined;
  }

  private forWaiting(mailbox: Mailbox, frame: Frame, causes: number, after: () => void): Job {
    const { timestamp } = frame;
    mailbox.subject = { kind: 'waiting', timestamp };
    return new Job(this.setting, mailbox, frame, undefined, causes, () => {
      this.setting.actor.waiting!.removeFirst(mailbox.slot, timestamp);
      after();
    });
  }

  private forFiring(mailbox: Mailbox, firing: Firing, causes: number, after: () => void): Job {
    const { domain, timestamp, tag = null } = firing;
    mailbox.subject = { kind: 'timer', domain, timestamp, tag };
    return new Job(this.setting, mailbox, undefined, firing, causes, after);
  }
}
