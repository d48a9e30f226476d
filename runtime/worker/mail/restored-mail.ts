/** Turns the mail of a checkpoint into one batch for one thread, in the order in which it must be handled. */
import { addressOf } from '../../../actors/commands.js';
import { PART_COMMAND } from '../../../actors/parts.js';
import type { Folder } from '../../checkpoint/folder/folder.js';
import { readMail, type StoredMail } from '../../checkpoint/log/stored-mail.js';
import { type Bytes, ByteWriter } from '../../codec/bytes.js';
import { groupOf, groupsOfThread, KeyBuffer } from '../../codec/key.js';
import type { RestorePlan } from '../../protocol/messages.js';
import type { Participant } from '../../routing/participant.js';
import { beginFrame, endFrame, isForKey, Kind } from '../../transport/frame.js';
import { appendTrailer, FROM_TURN } from '../../transport/trailers.js';
import { restorePart } from './restored-parts.js';

/** The target of a broadcast whose actor was dropped. It is still counted, so that all threads number the rest alike. */
export const NO_ACTOR = 0xffff;

/** `turns` are the records of pending turns, which must be in place before any of `mail` is handled. */
export function restoreMail(
  folder: Folder,
  plan: RestorePlan,
  { self, graph, mesh, codec }: Participant,
): { mail: Bytes; turns: Bytes } {
  const { threads, keyGroups } = mesh.layout;
  const groups = groupsOfThread(self, threads, keyGroups);
  const key = new KeyBuffer();
  const broadcasts = new Set<number>();

  const isOwn = (mail: StoredMail): boolean => {
    if (mail.kind === Kind.broadcast) {
      return mail.broadcasts >= plan.inheritance.broadcasts && broadcasts.size < broadcasts.add(mail.broadcasts).size;
    }
    if (!isForKey(mail.kind)) return mail.to % threads === self;
    const group = groupOf(key.setBytes(mail.key, 0, mail.key.length).hash, keyGroups);
    return group >= groups.from && group < groups.to;
  };
  const own: StoredMail[] = [];
  for (const mail of readMail(folder, plan.checkpoint, codec.stored)) if (isOwn(mail)) own.push(mail);

  const actorNamed = (name: string): number => graph.actors.indexOf(plan.renamedActors.get(name) ?? name);
  const mail = new ByteWriter(0);
  const turns = new ByteWriter(0);
  for (const { kind, name, command, key: keyBytes, envelope, value, trailer } of own.sort(byAge)) {
    const target = kind === Kind.deadLetter ? 0 : kind === Kind.record ? graph.sinks.indexOf(name) : actorNamed(name);
    if (target < 0 && kind !== Kind.broadcast) continue;
    // An unknown class is better met now, while start can still fail and change nothing.
    if (target >= 0) codec.stored.decode(value);
    if (!plan.keepsCallIds && envelope.callId !== FROM_TURN) envelope.callId = 0;
    const address = command === undefined ? target : addressOf(target, graph.commands[target].numberOf(command));
    const writer = kind === Kind.turn ? turns : mail;
    const start = writer.at;
    beginFrame(writer, kind, target < 0 ? NO_ACTOR : address, key.setBytes(keyBytes, 0, keyBytes.length), envelope);
    const isPart = command === PART_COMMAND;
    codec.writeEncoded(
      writer,
      isPart ? restorePart({ key: keyBytes, value }, graph.actors.all[target], plan, codec.stored) : value,
    );
    endFrame(writer, start);
    if (trailer) appendTrailer(writer, start, trailer);
  }
  return { mail: mail.written(), turns: turns.written() };
}

/** A message that was sent after n broadcasts comes after those, and before the next. The sort is stable. */
function byAge(a: StoredMail, b: StoredMail): number {
  if (a.broadcasts !== b.broadcasts) return a.broadcasts < b.broadcasts ? -1 : 1;
  return Number(a.kind === Kind.broadcast) - Number(b.kind === Kind.broadcast) || a.rank - b.rank;
}
