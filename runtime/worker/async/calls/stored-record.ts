/** A `CallRecord` as bytes. docs/format-calls.md specifies them. */
import { packStructure, unpackStructure } from '../../../checkpoint/log/format.js';
import type { StoredCodec } from '../../../codec/stored/stored-codec.js';
import type { Domain } from '../../../time/timer-table.js';
import { type AskCall, type Attempts, type Call, CallRecord, type HeldTime, messageOfAsk } from './call-record.js';
import { Outcome, type StoredOutcome } from './outcome.js';

/** What a pending turn handles: the key's first letter, the first message that waits for a timestamp, or a timer. */
export type Subject =
  | { readonly kind: 'letter' }
  | { readonly kind: 'waiting'; readonly timestamp: number }
  | { readonly kind: 'timer'; readonly domain: Domain; readonly timestamp: number; readonly tag: string | null };

type Delay = NonNullable<Attempts['delay']> | null;

type StoredCall =
  | readonly ['step', after: number, outcome: StoredOutcome | null, name: string, failures: number, delay: Delay]
  | readonly [
      'ask',
      after: number,
      outcome: StoredOutcome | null,
      actor: string,
      command: string | null,
      key: string,
      message: string,
      round: number,
      stage: AskCall['stage'],
      late: StoredOutcome | null,
      sentAs: number,
    ];

type StoredRecord = readonly [
  id: string,
  subject: Subject | null,
  round: number,
  failures: number,
  delay: Delay,
  time: readonly [now: number, expiryWatermark: number, readings: HeldTime['readings']] | null,
  ended: number[],
  calls: (StoredCall | null)[],
  spares: StoredCall[],
];

/** The record of a turn that has failed has no `subject`. */
export function storeRecord(record: CallRecord, subject: Subject | null, codec: StoredCodec): Buffer {
  const { id, round, failures, delay, time, ended, calls, spares } = record;
  const stored: StoredRecord = [
    id,
    subject,
    round,
    failures,
    delay ?? null,
    time ? [time.now, time.expiryWatermark, time.readings] : null,
    ended,
    Array.from(calls, (call) => (call ? storeCall(call, codec) : null)),
    spares.map((ask) => storeCall(ask, codec)!),
  ];
  return packStructure(stored);
}

export function restoreRecord(bytes: Uint8Array): { record: CallRecord; subject: Subject | null } {
  const [id, subject, round, failures, delay, time, ended, calls, spares] = unpackStructure<StoredRecord>(bytes);
  const record = new CallRecord(id);
  record.round = round;
  record.failures = failures;
  record.delay = delay ?? undefined;
  record.time = time ? { now: time[0], expiryWatermark: time[1], readings: time[2] } : undefined;
  record.ended = ended;
  record.calls = calls.map((call) => (call ? restoreCall(call) : undefined));
  record.spares = spares.map(restoreCall) as AskCall[];
  record.bytes = bytes.length;
  return { record, subject };
}

/** An ask that has not left is a gap, so the restored turn sends it. */
function storeCall(call: Call, codec: StoredCodec): StoredCall | null {
  const outcome = call.outcome?.store(codec) ?? null;
  if (call.kind === 'step') return ['step', call.after, outcome, call.name, call.failures, call.delay ?? null];
  if (call.stage === 'new') return null;
  const { after, actor, command = null, key, round, stage, late, sentAs } = call;
  return [
    'ask',
    after,
    outcome,
    actor,
    command,
    key,
    messageOfAsk(call),
    round,
    stage,
    late?.store(codec) ?? null,
    sentAs,
  ];
}

function restoreCall(stored: StoredCall): Call {
  const after = stored[1];
  const outcome = stored[2] ? Outcome.restore(stored[2]) : undefined;
  if (stored[0] === 'step') {
    const [kind, , , name, failures, delay] = stored;
    return { kind, after, outcome, name, failures, delay: delay ?? undefined };
  }
  const [kind, , , actor, command, key, message, round, stage, lateOutcome, sentAs] = stored;
  const late = lateOutcome ? Outcome.restore(lateOutcome) : undefined;
  return { kind, after, outcome, actor, command: command ?? undefined, key, message, sentAs, round, stage, late };
}
